"""Linear flows in closed form, against matrix exponentials and integrals of their rates."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_law, assert_mean, assert_poisson

import pointproc as pp

SOLVED, LINKED = "solved:     in closed form", "from a monotone link"
NODES, SHARES = np.polynomial.legendre.leggauss(16)


def is_solved(sim):
    return SOLVED in sim.explain() and "by the stepper" not in sim.explain()


def exact(matrix, constants, start, time):
    whole = np.zeros((len(start) + 1,) * 2)
    whole[:-1] = np.column_stack([matrix, constants])
    with mpmath.workdps(30):
        end = mpmath.expm(mpmath.matrix(whole) * time) * mpmath.matrix([*start, 1])
    return np.array(list(end)[:-1], dtype=float)


@pytest.mark.parametrize("slope", [-3, -1e-9, 0, 1e-9, 0.7])
def test_a_variable_follows_its_closed_form(slope):
    m = pp.Model()
    a, b = m.parameters(a=-1.0, b=2.0)
    x = m.variable("x", 0.5)
    m.flow(x, a * x + b)
    m.observe("square", x**2)
    times = np.linspace(0, 9, 10)
    run = m.compile().run(9, save_at=times, params={"a": slope})
    expected = np.array([exact([[slope]], [2], [0.5], time)[0] for time in times])
    assert run.stats.ode_steps == 0
    np.testing.assert_allclose(run["x"], expected, rtol=1e-13)
    np.testing.assert_allclose(run["square"], expected**2, rtol=1e-13)


@pytest.mark.parametrize("order", [2, 3, 6])
@pytest.mark.parametrize(
    "slopes", [[-1, -2, -0.3, -5, -4, -9], [-1] * 6, [0] * 6, [-1, -1 - 1e-7, 0, 0.3, -1.2, -1]]
)
def test_a_triangular_system_follows_its_matrix_exponential(order, slopes):
    rng = np.random.default_rng(1)
    matrix = np.tril(rng.random((order, order)), -1) + np.diag(slopes[:order])
    constants, start = rng.random(order), rng.random(order)
    m = pp.Model()
    # The order of declaration is not that of the system.
    xs = [m.variable(f"x{k}", start[k]) for k in reversed(range(order))][::-1]
    for x, row, constant in zip(xs, matrix, constants, strict=True):
        m.flow(x, constant + sum(weight * other for weight, other in zip(row, xs, strict=True)))
    sim, times = m.compile(), np.geomspace(1e-5, 30, 12)
    assert is_solved(sim)
    run = sim.run(30, save_at=times)
    expected = np.array([exact(matrix, constants, start, time) for time in times])
    np.testing.assert_allclose(np.array([run[x.name] for x in xs]).T, expected, rtol=1e-13)


def test_elements_have_their_own_coefficients_or_no_flow():
    m = pp.Model()
    i, slopes = m.index("i", 3), np.array([-1, 0, 0.5])
    x, a = m.variable("x", np.arange(1.0, 6)), m.parameter("a", slopes)
    m.flow(x[i], a[i] * x[i] + i, over=i)
    m.flow(x[4], 1 - x[4])
    sim = m.compile()
    assert is_solved(sim)
    expected = exact(np.diag([*slopes, 0, -1]), [0, 1, 2, 0, 1], np.arange(1.0, 6), 2)
    np.testing.assert_allclose(sim.run(2).final["x"], expected, rtol=1e-13)


def gene():
    """Counts, a variable and the time change the coefficients of two coupled flows."""
    m = pp.Model()
    on, speed = m.count("on", 0), m.variable("speed", 1.0)
    rna, protein = m.variable("rna", 0.0), m.variable("protein", 1.0)
    m.flow(rna, sp.Piecewise((3 * on, pp.t < 5), (on, True)) - speed * rna)
    m.flow(protein, sp.Piecewise((rna - protein, on > 0), (-protein / 2, True)))
    m.reaction(0, on, 2.0, name="bind")
    m.reaction(on, 0, 1.0, name="unbind")
    m.jump("divide", 0.5, {rna: rna / 2, speed: 3 - speed})
    return m


@pytest.mark.parametrize("method", pp.methods(gene()))
def test_coefficients_that_events_change(method):
    run = gene().compile(method, rtol=1e-10).run(10, seed=1)
    names = ("bind", "unbind", "divide")
    marks = [(time, name) for name in names for time in run.times(name)]
    on, speed, now, state = 0, 1, 0, np.array([0.0, 1.0])
    for time, name in sorted([*marks, (5, ""), (10, "")]):
        matrix = [[-speed, 0], [1, -1] if on else [0, -0.5]]
        state = exact(matrix, [on * (3 if now < 5 else 1), 0], state, time - now)
        now, on = time, on + (name == "bind") - (name == "unbind")
        if name == "divide":
            state[0], speed = state[0] / 2, 3 - speed
    assert len(marks) > 20
    assert [run.final["rna"], run.final["protein"]] == pytest.approx(state, rel=1e-8)
    assert (run.stats.ode_steps == 0) == (method not in ("inverse", "chv", "chv_full"))


def weights_of(size):
    rng = np.random.default_rng(1)
    weights = (rng.random((size, size)) < 4 / size) * rng.choice([0.25, -0.3], (size, size))
    np.fill_diagonal(weights, 0)
    return weights


def escape(v, f):
    return 3 * f.exp(3 * (v - 1))


def neurons(size, drift=lambda v, rest, tau: (rest - v) / tau, link=escape, kick=None, **values):
    m = pp.Model()
    g = m.graph("g", weights_of(size))
    v, i, values = m.variable("v", np.zeros(size)), g.node, {"rest": 1.0, "tau": 0.5} | values
    rest, tau = (m.parameter(name, x) for name, x in values.items())
    rest, tau = (
        x[i] if np.ndim(y) else x for x, y in zip((rest, tau), values.values(), strict=True)
    )
    m.flow(v[i], drift(v[i], rest, tau), over=i)
    kicked = v[g.target] + g.weight if kick is None else kick(v[g.target], g.weight, v[i])
    m.jump("spike", link(v[i], sp), {v[i]: 0, v[g.target]: kicked}, over=i)
    return m


def assert_exact(sim, size, advance, link=escape, kick=lambda v, w, own: v + w):
    """Follows a run's events, and integrates each neuron's rate between its spikes."""
    run, weights = sim.run(1e9, seed=1, max_events=6000), weights_of(size)
    v, integrals, now, waits = np.zeros(size), np.zeros(size), 0, []
    for time, member in zip(run.events.time, run.events.member, strict=True):
        rates = link(advance(v, (time - now) * (NODES[:, None] + 1) / 2), np)
        integrals += (time - now) * SHARES @ rates / 2
        v, now = advance(v, time - now), time
        v = np.where(weights[member] != 0, kick(v, weights[member], v[member]), v)
        waits.append(integrals[member])
        v[member] = integrals[member] = 0
    np.testing.assert_allclose(run.final["v"], v, rtol=1e-9, atol=1e-11)
    assert_law(waits, stats.expon.cdf)
    assert_mean(waits, 1)
    assert is_solved(sim)
    return run


def relaxing(rest=1.0, tau=0.5):
    return lambda v, time: rest + (v - rest) * np.exp(-time / tau)


METHODS = pytest.mark.parametrize(
    ("size", "method"), [(5, "ogata"), (40, "auto"), (40, "coevolve")]
)


@METHODS
@pytest.mark.parametrize(
    "values",
    [{}, {"rest": 5.0}, {"rest": np.linspace(0.7, 3, 40)}, {"tau": np.linspace(0.1, 2, 40)}],
    ids=["plain", "driven", "own rests", "own decays"],
)
def test_a_network_of_leaky_neurons(size, method, values):
    values = {name: x[:size] if np.ndim(x) else x for name, x in values.items()}
    sim = neurons(size, **values).compile(method)
    run = assert_exact(sim, size, relaxing(**values))
    assert LINKED in sim.explain()
    assert run.stats.rejected < 20 * run.stats.events


@METHODS
@pytest.mark.parametrize(
    ("drift", "advance"),
    [
        (lambda v, *_: 2, lambda v, time: v + 2 * time),
        (lambda v, *_: (v + 4) / 2, lambda v, time: (v + 4) * np.exp(time / 2) - 4),
    ],
    ids=["no leak", "growth"],
)
def test_neurons_that_never_rest(size, method, drift, advance):
    run = assert_exact(neurons(size, drift).compile(method), size, advance)
    assert run.stats.rejected < 20 * run.stats.events


@METHODS
@pytest.mark.parametrize(
    "link",
    [
        lambda v, f: f.log(1 + f.exp(4 * v - 1)),
        lambda v, f: 2 + 2 * f.tanh(1 - 2 * v),
        lambda v, f: 0.5 + (v - 0.3) ** 2,
        lambda v, f: 2 + f.sin(3 * v),
    ],
    ids=["softplus", "falling", "square", "wave"],
)
def test_other_links(size, method, link):
    assert_exact(neurons(size, link=link).compile(method), size, relaxing(), link)


@pytest.mark.parametrize(
    "kick",
    [
        lambda v, w, own: v + 0.1,
        lambda v, w, own: v - w * own,
        lambda v, w, own: v + w**2 - 0.05,
        lambda v, w, own: v + w * (1 - v),
        lambda v, w, own: v + (w + own) / 9,
    ],
    ids=["equal", "by the source", "of the weight", "conductance", "a sum"],
)
def test_other_effects_along_edges(kick):
    assert_exact(neurons(40, kick=kick).compile(), 40, relaxing(), kick=kick)


def test_spellings_take_one_path():
    drifts = [
        lambda v, rest, tau: (rest - v) / tau,
        lambda v, rest, tau: rest / tau - v / tau,
        lambda v, rest, tau: -(v - rest) * 2,
        lambda v, rest, tau: (rest + v) * (1 / tau) - 2 * v / tau,
    ]
    first, *others = (neurons(40, drift).compile().run(5, seed=1) for drift in drifts)
    for run in others:
        assert run.events.time == pytest.approx(first.events.time, rel=1e-9)


def synapses(size):
    """Spikes add to a current, which the potential integrates."""
    m = pp.Model()
    g = m.graph("g", weights_of(size))
    v, current, i = m.variable("v", np.zeros(size)), m.variable("I", np.zeros(size)), g.node
    m.flow(v[i], 1 - v[i] + 4 * current[i], over=i)
    m.flow(current[i], -3 * current[i], over=i)
    effect = {v[i]: 0, current[g.target]: current[g.target] + g.weight}
    m.jump("spike", escape(v[i], sp), effect, over=i)
    return m


@METHODS
def test_neurons_with_synaptic_currents(size, method):
    run, weights = (
        synapses(size).compile(method).run(1e9, seed=1, max_events=6000),
        weights_of(size),
    )
    (v, current, integrals), now, waits = np.zeros((3, size)), 0, []
    for time, member in zip(run.events.time, run.events.member, strict=True):
        times = (time - now) * np.append((NODES + 1) / 2, 1)[:, None]
        path = 1 + (v - 1 + 2 * current) * np.exp(-times) - 2 * current * np.exp(-3 * times)
        integrals += (time - now) * SHARES @ escape(path[:-1], np) / 2
        v, current, now = path[-1], current * np.exp(-3 * (time - now)) + weights[member], time
        waits.append(integrals[member])
        v[member] = integrals[member] = 0
    np.testing.assert_allclose(run.final["v"], v, rtol=1e-9, atol=1e-11)
    assert_law(waits, stats.expon.cdf)
    assert_mean(waits, 1)


@pytest.mark.parametrize("method", ["ogata", "coevolve"])
def test_bounds_follow_an_input_that_steps(method):
    m = pp.Model()
    g = m.graph("g", pp.graphs.lattice((8, 8), periodic=True))
    v, i = m.variable("v", np.zeros(64)), g.node
    m.flow(v[i], sp.Piecewise((3, sp.Mod(pp.t, 2) < 1), (0, True)) - v[i], over=i)
    m.trigger("kick", {v[g.target]: v[g.target] + 0.25}, at=[1, 2, 2.5], over=i)
    m.jump("spike", sp.exp(v[i]), over=i)
    level, mean = 0, 0
    for start, end in [(0, 1), (1, 2), (2, 2.5), (2.5, 3)]:
        path = relaxing(0 if start == 1 else 3, 1)
        mean += (end - start) * SHARES @ np.exp(path(level, (end - start) * (NODES + 1) / 2)) / 2
        level = path(level, end - start) + 1
    assert_poisson(m.compile(method).ensemble(3, runs=100, seed=1).counts["spike"].ravel(), mean)


def test_a_clock_whose_hazard_reads_it():
    m = pp.Model()
    x = m.variable("x", 0.0)
    m.flow(x, 2 - x)
    m.clock("tick", pp.Hazard(x), {x: 0})
    sim = m.compile()
    assert is_solved(sim)
    waits = np.diff(sim.run(4000, seed=1).events.time)
    assert_law(2 * (waits + np.expm1(-waits)), stats.expon.cdf)


def test_saving_changes_no_path():
    sim = neurons(40).compile()
    plain, saved = sim.run(20, seed=1), sim.run(20, seed=1, save_at=np.linspace(0, 20, 997))
    assert np.array_equal(plain.final["v"], saved.final["v"])
    assert np.array_equal(saved["v"][-1], saved.final["v"])


@pytest.mark.parametrize("first", ["auto", "tsit5"])
@pytest.mark.parametrize("second", ["auto", "tsit5"])
def test_a_stored_run_resumes_with_or_without_the_stepper(first, second, tmp_path):
    m = pp.Model()
    x, y, z = (m.variable(name, 0.5) for name in "xyz")
    m.flow(x, 1 - x)
    m.flow(y, y * (1 - y))
    m.flow(z, x)
    m.trigger("limit", when=y >= 1)
    m.compile(ode=first).run(2).save(tmp_path / "run.npz")
    run = m.compile(ode=second).resume(pp.load(tmp_path / "run.npz"), 100)
    expected = {"x": 1, "y": 1, "z": 100}
    assert dict(run.final) == pytest.approx(expected, rel=1e-5)
    assert run.counts["limit"] == 0


def test_flows_that_do_not_touch_step_apart():
    def steps(size):
        m = neurons(size)
        y = m.variable("y", 0.1)
        m.flow(y, y * (1 - y))
        return m.compile().run(5, seed=1).stats.ode_steps

    assert steps(5) == steps(100) < 30


@pytest.mark.parametrize(
    ("drift", "reason"),
    [
        (lambda x, y: -(x[0] ** 2), "is not linear"),
        (lambda x, y: sp.sin(pp.t) - x[0], "varies with time"),
        (lambda x, y: x[1] - x[0], "at another index"),
    ],
)
def test_explain_says_why_a_flow_needs_the_stepper(drift, reason):
    m = pp.Model()
    x = m.variable("x", np.ones(2))
    m.flow(x[0], drift(x, None))
    assert reason in m.compile().explain()


def test_a_rate_that_picks_an_element_by_state():
    m = pp.Model()
    x, i, k = m.variable("x", np.zeros(2)), m.index("i", 2), m.count("k", 0)
    m.flow(x[i], i + 1, over=i)
    m.trigger("switch", {k: 1}, at=[1])
    m.trigger("lift", {x[1]: 10}, at=[2])
    m.jump("n", x[k])
    assert_poisson(m.compile().ensemble(3, runs=2000, seed=1).counts["n"], 0.5 + 3 + 11)


def test_a_run_without_an_end_dies_out_beside_growth():
    m = pp.Model()
    x, alive = m.variable("x", 1.0), m.count("alive", 1)
    m.flow(x, x)
    m.jump("death", alive * x, {alive: 0})
    run = pp.simulate(m, np.inf, seed=1)
    assert run.final["x"] == pytest.approx(np.exp(run.t_end), rel=1e-13)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": 1.0}, r"flow of v\[0\] .*t = 7\d\d.*blows up"),
        ({"b": 1.0}, r"flow of v\[0\] .*t = 0.*NaN or infinite"),
        ({"c": 0.0}, r"flow of v\[0\] .*t = 3.*NaN or infinite"),
        ({"w": 0.0}, r"'kick'.* takes v\[1\] to inf"),
    ],
)
def test_what_is_not_finite_is_reported(change, message):
    m = pp.Model()
    a, b, c, w = m.parameters(a=-1.0, b=0.0, c=1.0, w=1.0)
    g = m.graph("g", np.array([[0, 1], [0, 0]]))
    v, i, n = m.variable("v", np.ones(2)), g.node, m.variable("n", 1.0)
    m.flow(v[i], a * v[i] + 1 / (1 - b) + 1 / n, over=i)
    m.trigger("set", {n: c}, at=[3])
    m.trigger("kick", {v[g.target]: v[g.target] + 1 / w}, at=[4], over=i)
    assert is_solved(m.compile())
    with pytest.raises(pp.SimulationError, match=message):
        m.compile().run(1e4, params=change)


def test_a_loop_that_assigns_twice_is_reported():
    m = pp.Model()
    g = m.graph("g", np.ones((2, 2)))
    v, i = m.variable("v", np.ones(2)), g.node
    m.flow(v[i], -v[i], over=i)
    m.jump("spike", 1, {v[i]: 0, v[g.target]: v[g.target] + 1}, over=i)
    with pytest.raises(pp.SimulationError, match=r"assigns to v\[\d\] twice"):
        pp.simulate(m, 100, seed=1)
