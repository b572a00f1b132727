"""Reports, and the particle filter against the forward recursion."""

import pickle

import numpy as np
import pytest
import sympy as sp
from immigration import COUNTS, STATES, exact, forward, immigration
from scipy import stats
from support import assert_mean, assert_poisson, under_every_method

import pointproc as pp


def assert_unbiased(model, reports, likelihood, particles=40, filters=400):
    logs = [pp.filter(model, reports, particles, seed).log_likelihood for seed in range(filters)]
    assert_mean(np.exp(logs) / likelihood, 1)


pytestmark = pytest.mark.filterwarnings("ignore:the report at t")


def test_the_likelihood_of_five_counts():
    assert np.log(exact()[0]) == pytest.approx(-12.1653, abs=1e-4)
    result = pp.filter(immigration(), COUNTS, particles=200_000, seed=1)
    assert result.log_likelihood == pytest.approx(-12.1653, abs=0.015)
    assert result.terms.sum() == result.log_likelihood
    assert result["X"].shape == (200_000, 5)
    assert result["X"][:, -1].mean() == pytest.approx(exact()[1] @ STATES, abs=0.04)
    assert (result.ess > 100_000).all()


@under_every_method(immigration)
def test_the_likelihood_is_unbiased(sim):
    reports = pp.Reports([0, 0.5, 1, 3, 3.25], y=[0, 6, np.nan, 14, 7])
    assert_unbiased(sim, reports, exact(reports)[0])


GATE = pp.Reports([0.7, 1.5, 2, 3.1, 4], y=[1, 6, 5, 0, 4])


def gate_likelihood():
    """A gate opens after three stages and shuts after two, each at the rate 2.5."""
    is_open = np.arange(5) >= 3
    generator = 2.5 * np.roll(np.eye(5), 1, axis=1)
    return forward(generator, np.eye(5)[0], GATE, lambda y: stats.poisson.pmf(y, 1 + 4 * is_open))[
        0
    ]


def gate(spelling):
    m = pp.Model()
    x = m.count("x", 0)
    if spelling == "clocks":
        m.clock("open", pp.Gamma(3, 0.4), {x: 1}, when=x < 1)
        m.clock("shut", pp.Gamma(2, 0.4), {x: 0}, when=x > 0)
    elif spelling == "delay":
        m.clock("open", pp.Gamma(3, 0.4), {x: 1}, when=x < 1)
        m.delayed("shut", "open", pp.Gamma(2, 0.4), {x: 0})
    else:
        age = m.variable("age", 0)
        m.flow(age, 1)
        z = 2.5 * age
        m.jump("open", (1 - x) * 2.5 * z**2 / (2 + 2 * z + z**2), {x: 1, age: 0})
        m.jump("shut", x * 2.5 * z / (1 + z), {x: 0, age: 0})
    m.report("y", pp.Poisson(1 + 4 * x))
    return m


@pytest.mark.parametrize(
    ("spelling", "options"),
    [
        *(("clocks", {"method": method}) for method in pp.methods(gate("clocks"))),
        *(("delay", {}), ("flow", {}), ("flow", {"ode": "tsit5"}), ("flow", {"method": "chv"})),
    ],
)
def test_gamma_clocks_have_the_likelihood_of_their_stages(spelling, options):
    assert_unbiased(gate(spelling).compile(**options), GATE, gate_likelihood())


def excited():
    m = pp.Model()
    m.trigger("kick", at=0)
    m.jump("cause", 0.8)
    m.jump("effect", pp.history("cause", 3 * sp.exp(-pp.age)) + pp.history("kick", sp.exp(-pp.age)))
    m.report("y", pp.Binomial(pp.since_report("effect"), 0.5))
    return m


@under_every_method(excited)
def test_particles_carry_their_history(sim):
    """Given the causes the reports are Poisson, which leaves a mean over the causes."""
    generator, ends = np.random.default_rng(1), np.array([0, 1, 2, 3])
    causes = generator.uniform(0, 3, (400_000, 14, 1))
    is_there = np.arange(14)[:, None] < generator.poisson(2.4, (400_000, 1, 1))
    reached = (3 * -np.expm1(np.minimum(causes - ends, 0)) * is_there).sum(axis=1) - np.exp(-ends)
    likelihood = stats.poisson.pmf([1, 2, 0], np.diff(reached) / 2).prod(axis=1).mean()
    assert_unbiased(sim, pp.Reports(ends[1:], y=[1, 2, 0]), likelihood, 150, 150)


def test_particles_draw_first_values_and_keep_their_state_after_a_stop():
    m = pp.Model()
    X = m.count("X", pp.Binomial(3, 0.5))
    m.reaction(0, X, 1, name="arrive")
    m.stop_when(X >= 3)
    m.report("y", pp.Poisson(X + 0.5))
    reports, states = pp.Reports([1, 2, 3], y=[1, 4, 2]), np.arange(4)
    first, chance = stats.binom.pmf(states, 3, 0.5), lambda y: stats.poisson.pmf(y, states + 0.5)
    assert_unbiased(m.compile(), reports, forward(np.eye(4, k=1), first, reports, chance)[0])
    assert "stopped" in pp.filter(m, reports, seed=1).ensemble.status


def test_the_result_does_not_depend_on_threads():
    one, two = (pp.filter(immigration(), COUNTS, 5000, seed=3, threads=n) for n in (1, 3))
    assert one.log_likelihood == two.log_likelihood
    assert np.array_equal(one["X"], two["X"])
    assert one.log_likelihood != pp.filter(immigration(), COUNTS, 5000, seed=4).log_likelihood


def test_a_forecast_goes_on_from_the_filtered_particles(tmp_path):
    sim = immigration().compile()
    result = pp.filter(sim, COUNTS, 20_000, seed=1, params={"birth": 14})
    result.ensemble.save(tmp_path / "particles.npz")
    ahead = sim.resume(pp.load(tmp_path / "particles.npz"), 6, save_at=[5, 6])
    assert np.array_equal(ahead["X"][:, 0], result["X"][:, -1])
    left = np.exp(-1)
    assert_mean(ahead["y"][:, 1] - left * ahead["X"][:, 0], 14 * (1 - left))
    assert result["X"][:, -1].mean() == pytest.approx(exact(birth=14.0)[1] @ STATES, abs=0.2)
    clocks = gate("delay").compile()
    later = clocks.resume(pp.filter(clocks, GATE, 500, seed=1).ensemble, 9)
    assert later.counts["shut"].min() > 0


def test_a_filter_that_loses_its_particles_says_where():
    with pytest.raises(pp.SimulationError, match=r"at report 0, at t = 0: none .* y = 2"):
        pp.filter(immigration(), pp.Reports([0, 1], y=[2, 3]))
    with pytest.raises(pp.SimulationError, match=r"at report 1, at t = 2: .* y = 0\.5"):
        pp.filter(immigration(), pp.Reports([1, 2], y=[2, 0.5]))
    with pytest.warns(RuntimeWarning, match="the report at t = 2 leaves only"):
        pp.filter(immigration(), pp.Reports([1, 2], y=[2, 400]), seed=1)
    m = immigration()
    m.report("z", pp.Normal(0, m["X"] - 5))
    with pytest.raises(pp.SimulationError, match="the report 'z' at t = 1 has an invalid law"):
        pp.filter(m, pp.Reports([1], z=[0]), seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: pp.Reports([2, 1], y=[1, 2]), "times must increase"),
        (lambda m: pp.Reports([1, np.nan], y=[1, 2]), "times must be finite"),
        (lambda m: pp.Reports([1, 2], y=[1]), "a row for each of the 2 times"),
        (lambda m: pp.Reports([1], y=["a"]), "must hold real numbers"),
        (lambda m: pp.Reports([1]), "by name"),
        (
            lambda m: pp.filter(m, pp.Reports([1], Y=[1])),
            "no report of the model. Did you mean 'y'",
        ),
        (lambda m: pp.filter(m, pp.Reports([1], y=[[1, 2]])), r"needs \(1,\)"),
        (lambda m: pp.filter(m, COUNTS, t_start=2), "comes before t_start=2"),
        (lambda m: pp.filter(m, [5, 9]), "must be a pp.Reports"),
        (lambda m: pp.filter(m, COUNTS, 0), "particles"),
        (lambda m: pp.filter(m, COUNTS, 10**12), "memory"),
        (
            lambda m: (m.jump("p", pp.since_report("die")), m.compile()),
            "only in the law of a report",
        ),
        (lambda m: (m.report("z", pp.Poisson(pp.since_report("dye"))), m.compile()), "'die'"),
    ],
)
def test_wrong_reports_are_refused(call, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        call(immigration())


def tallied():
    m = immigration()
    i = m.index("i", 3)
    m.jump("call", i + 1, over=i)
    m.report("deaths", pp.Fixed(pp.since_report("die")))
    m.report("calls", pp.Fixed(pp.since_report("call", i)))
    m.report("all", pp.Fixed(pp.since_report("call")))
    return m


@under_every_method(tallied)
def test_a_run_draws_its_reports_without_changing_its_path(sim):
    times = np.array([0, 0.5, 2, 2, 3.5])
    run, plain = sim.run(4, seed=1, save_at=times, keep_events=True), sim.run(4, seed=1)
    assert np.array_equal(run.events.time, plain.events.time)
    edges = np.array([0, 0, 0.5, 2, 3.5])
    assert (
        run["deaths"].tolist() == np.histogram(run.times("die"), edges)[0][[0, 1, 2, 2, 3]].tolist()
    )
    assert run["calls"][4].tolist() == [
        np.histogram(run.times("call", k), edges)[0][3] for k in range(3)
    ]
    runs = sim.ensemble(4, runs=3000, seed=1, save_at=[1, 1.5, 4])
    assert np.array_equal(runs["all"], runs["calls"].sum(axis=2))
    assert np.array_equal(runs["deaths"].sum(axis=1), runs.counts["die"])
    assert np.array_equal(runs.final["y"], runs["y"][:, -1])
    assert_poisson(runs["all"][:, 1].astype(int), 3)
    assert_mean((runs["y"] - runs["X"]) ** 2 - runs["X"], 0)
    assert_mean((runs["y"] - runs["X"])[:, :2].prod(axis=1), 0)


@pytest.mark.parametrize("chunk", [1, 2, 7])
def test_events_since_a_report_are_counted_across_the_parts_of_a_run(chunk):
    m = pp.Model()
    m.trigger("tick", at=[0.5, 1, 1, 1.2, 1.4, 2, 2.5])
    m.report("y", pp.Fixed(pp.since_report("tick")))
    parts = m.compile().stream(3, chunk, save_at=[1, 2, 3])
    assert np.concatenate([part["y"] for part in parts]).tolist() == [3, 3, 1]


def test_nothing_is_measured_after_a_stop():
    m = immigration()
    m.stop_when(pp.t > 1.5)
    runs = m.compile().ensemble(3, runs=5, seed=1, save_at=[1, 2])
    assert np.isnan(runs["y"]).tolist() == [[False, True]] * 5


def test_results_are_shown_and_drawn():
    import matplotlib

    matplotlib.use("Agg")
    data = pp.Reports([1, 2], y=[5, np.nan], calls=[[1, 2, 3], [1, np.nan, 3]])
    result = pp.filter(tallied(), data, 20_000, seed=1)
    assert repr(data) == "<Reports of y, calls at 2 times from t = 1 to 2; 2 missing>"
    assert f"log-likelihood {result.log_likelihood:.2f}" in repr(result)
    assert list(data.to_pandas()) == ["y", "calls[0]", "calls[1]", "calls[2]"]
    assert len(result.plot().figure.axes) == 5
    assert len(pickle.loads(pickle.dumps(result)).ensemble) == 20_000
    assert len(result.plot("X").figure.axes) == 1
    assert len(data[:1].plot().figure.axes) == 4
