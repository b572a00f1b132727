"""Whole models of clocks, delays and sparse state, and the work that their events take."""

import random
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from clocks.tools import METHODS, firing_times, one_shot
from scipy import integrate, stats
from support import LEAST_P, assert_law, assert_mean, assert_poisson, under_every_method

import pointproc as pp

EVERY_METHOD = list(pp._engine.METHODS)


def test_an_epidemic_as_a_user_writes_it():
    m = pp.Model("contacts")
    g = m.graph("g", pp.graphs.erdos_renyi(1000, 0.008, seed=1))
    first = (np.arange(g.size) < 10).astype(int)
    S, I = m.counts(S=1 - first, I=first)
    m.clock(
        "infect",
        pp.Weibull(shape=2, scale=4),
        over=g.edge,
        when=(I[g.source] > 0) & (S[g.target] > 0),
        effect={S[g.target]: 0, I[g.target]: 1},
    )
    m.clock(
        "recover",
        pp.Gamma(shape=4, scale=1),
        over=g.node,
        when=I[g.node] > 0,
        effect={I[g.node]: 0},
    )
    m.observe("infected", sp.Sum(I[g.node], (g.node, 0, g.size - 1)))
    run = pp.simulate(m, 100, seed=1, save_at=[0, 8, 100], keep_events=True)
    infections, recoveries = run.times("infect"), run.times("recover")
    assert list(run["infected"]) == [10, 10 + sum(infections <= 8) - sum(recoveries <= 8), 0]
    assert len(recoveries) == len(infections) + 10 == 1000 - run.final["S"].sum() > 900


@pytest.fixture(scope="module")
def workplace(data):
    """The graph, and the final sizes that EoN gives near the threshold, where they vary most."""
    eon, networkx = pytest.importorskip("EoN"), pytest.importorskip("networkx")
    ends = np.loadtxt(
        data / "graphs" / "Workplace.csv", int, delimiter=",", skiprows=1, usecols=(1, 2)
    )
    graph, draws = (
        networkx.convert_node_labels_to_integers(networkx.Graph(ends.tolist())),
        random.Random(1),
    )

    def final_size():
        return eon.fast_nonMarkov_SIR(
            graph,
            trans_time_fxn=lambda *_: draws.weibullvariate(13, 2),
            rec_time_fxn=lambda _: draws.gammavariate(4, 1),
            initial_infecteds=[0],
        )[3][-1]

    return graph, [final_size() for _ in range(2000)]


@pytest.mark.parametrize(("method", "runs"), [("auto", 8000), ("nrm", 2000), ("coevolve", 2000)])
def test_the_final_size_in_a_workplace_is_that_of_eon(workplace, method, runs):
    graph, theirs = workplace
    m = pp.models.contact_epidemic(graph, infected=1, transmission=pp.Weibull(2, 13))
    ours = m.compile(method).ensemble(np.inf, runs=runs, seed=1).counts["recover"].sum(axis=1)
    assert 0.1 < np.mean(ours < 10) < 0.9
    assert stats.ks_2samp(ours, theirs).pvalue > LEAST_P


def paused():
    return one_shot(pp.Weibull(2, 1), when=(pp.t < 0.5) | (pp.t > 1.5), memory="resume")


@pytest.mark.parametrize(
    ("method", "build", "mean"),
    [
        (method, build, mean)
        for build, mean in [(paused, 1.66503), (lambda: one_shot(pp.Weibull(0.5, 1)), 2)]
        for method in pp.methods(build())
    ],
)
def test_the_mean_of_a_paused_clock_and_of_an_infinite_hazard(method, build, mean):
    assert_mean(firing_times(build(), method, runs=10_000), mean)


def staying():
    m = pp.Model()
    x = m.count("x", 0)
    m.clock("arrive", pp.Exponential(10), {x: x + 1})
    m.delayed("leave", "arrive", pp.Fixed(2), {x: x - 1})
    return m


@under_every_method(staying)
def test_arrivals_that_stay_a_fixed_time(sim):
    x = sim.ensemble(3, runs=2000, seed=1, save_at=[1, 3])["x"]
    assert_poisson(x[:, 0], 10)
    assert_poisson(x[:, 1], 20)


def everything():
    """A clock kicks a flow and a history term, which drive jumps whose delayed events decay."""
    m = pp.Model()
    x, made = m.variable("x", 0), m.count("made", 0)
    seen = m.sparse("seen")
    m.flow(x, -x)
    m.clock("kick", pp.Gamma(2, 0.5), {x: x + 1})
    m.jump("start", x + pp.history("kick", 2 * sp.exp(-2 * pp.age)))
    m.delayed("finish", "start", pp.Hazard(2 * pp.age), {made: made + 1, seen[made]: 1})
    m.reaction(made, 0, 0.5, name="decay")
    m.clock("notice", pp.Exponential(made))
    return m


@under_every_method(everything)
def test_every_kind_of_process_in_one_model(sim):
    t = np.linspace(0, 4, 4001)

    def convolved(f, g):
        return (np.convolve(f, g)[: t.size] - (f[0] * g + g[0] * f) / 2) * t[1]

    kicks = -np.expm1(-4 * t)
    starts = convolved(kicks, np.exp(-t) + 2 * np.exp(-2 * t))
    finishes = convolved(starts, 2 * t * np.exp(-(t**2)))
    made = convolved(finishes, np.exp(-t / 2))
    counts = sim.ensemble(4, runs=4000, seed=1).counts
    rates = {"kick": kicks, "start": starts, "finish": finishes, "decay": made / 2, "notice": made}
    for name, rate in rates.items():
        assert_mean(counts[name], integrate.trapezoid(rate, t))


@pytest.mark.parametrize(
    "method", [name for name in EVERY_METHOD if name not in pp.methods(paused())]
)
def test_a_method_without_a_form_for_clocks_says_so(method):
    with pytest.raises(
        pp.ModelError, match=r"'ring' is a clock.*These methods can: .*next_to_fire"
    ):
        paused().compile(method)


@pytest.mark.parametrize("method", ["next_to_fire", "hierarchical", "coevolve", "nrm"])
@pytest.mark.parametrize("nodes", [100, 10_000])
def test_an_epidemic_draws_one_time_for_each_clock_that_it_enables(nodes, method):
    graph = pp.graphs.erdos_renyi(nodes, 8 / nodes, seed=1)
    run = pp.simulate(pp.models.contact_epidemic(graph), np.inf, method=method, seed=1)
    infections = run.events.process == run.events.names.index("infect")
    caught = np.where(np.arange(nodes) < 10, 0, np.inf)
    caught[graph.target[run.events.member[infections]]] = run.events.time[infections]
    exposures = np.sum(caught[graph.source] < caught[graph.target])
    assert run.stats.candidates == np.isfinite(caught).sum() + exposures


@pytest.mark.parametrize("law", [pp.Weibull(0.5, 1), pp.Empirical([0.25, 0.5, 2])])
def test_a_large_family_fires_in_order(law):
    m = pp.Model()
    m.clock("ring", law, over=m.index("i", 5000))
    events = pp.simulate(m, 5, seed=1).events
    assert np.array_equal(np.lexsort((events.member, events.time)), np.arange(len(events)))
    first = events.time[np.unique(events.member, return_index=True)[1]]
    if isinstance(law, pp.Weibull):
        assert_law(first, stats.truncweibull_min(0.5, 0, 5).cdf)
    else:
        assert_mean(first, 2.75 / 3)


def test_a_large_family_is_drawn_again_when_its_law_changes():
    m = pp.Model()
    i, scale = m.index("i", 6000), m.variable("scale", 1)
    done = m.count("done", np.zeros(6000, dtype=int))
    m.clock("ring", pp.Weibull(2, scale), {done[i]: 1}, when=done[i] < 1, over=i)
    m.trigger("slow", {scale: 3}, at=[0.6])
    times = pp.simulate(m, np.inf, seed=1).times("ring")
    assert len(times) == 6000
    assert_law(times, lambda t: -np.expm1(-np.minimum(t**2, 0.32 + t**2 / 9)))


@pytest.mark.parametrize("method", METHODS)
def test_the_mean_squared_displacement_of_the_ant(method):
    """It is the mean number of steps, which is the renewal function of the pauses."""
    t = np.array([0.5, 2, 10])
    ensemble = pp.models.ant().compile(method).ensemble(10, runs=2000, seed=1, save_at=t)
    assert_mean(ensemble["squared_distance"], t + np.expm1(-4 * t) / 4)


PEAKS = """
import pointproc as pp
m = pp.Model()
x, trail = m.count("x", 0), m.sparse("trail")
m.clock("step", pp.Fixed(1), {x: x + 1, trail[x]: 1, trail[x - 100]: 0})
sweeper, ant = m.compile(), pp.models.ant().compile()
for sim, steps in (sweeper, 1000), (sweeper, 10**6), (ant, 10**7):
    run = sim.run(1e9, seed=1, keep_events=False, max_events=steps)
    print(1024 * int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]))
print(run.stats.events, run.final["marked"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's units")
def test_memory_follows_the_cells_that_are_marked_now():
    output = subprocess.check_output([sys.executable, "-c", PEAKS])
    start, swept, walked, steps, marked = map(int, output.split())
    assert swept - start < 5e6, "a million cells that were kept would take 40 MB"
    assert steps == 10**7
    assert 1e6 < marked < 3e6, "a walk in the plane visits about pi n / ln(8 n) cells"
    assert walked - start < 200 * marked
