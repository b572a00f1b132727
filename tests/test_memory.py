"""All that grows in a run counts against `max_memory`, and against what the process may have."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import pointproc as pp


def hawkes(kernel=None):
    m = pp.Model()
    m.jump("n", 1 + pp.history("n", 2 * sp.exp(-pp.age) if kernel is None else kernel))
    return m


def births(width=1):
    m = pp.Model()
    X = m.count("X", 1)
    m.reaction(X, 2 * X, 1, name="n")
    m.count("idle", np.zeros(width))
    return m


def keys():
    m = pp.Model()
    N, seen = m.count("N", 0), m.sparse("seen")
    m.jump("n", 1e8, {N: N + 1, seen[N]: 1})
    return m


def backlog():
    m = pp.Model()
    size, load = m.mark("size", pp.Exponential(1)), m.variable("load", 0)
    m.jump("n", 1e8, marks=size)
    m.delayed("late", "n", pp.Fixed(1000), {load: load + size})
    return m


def broadcast(kind, nodes=3000):
    """Small events set the pace of the checks, and then each event reaches all nodes."""
    m = pp.Model()
    g = m.graph("g", pp.edges.Edges(nodes, np.zeros(nodes, int), np.arange(nodes)))
    N, on, seen = m.count("N", 0), m.count("on", np.zeros(nodes)), m.sparse("seen")
    m.jump("noise", 1e4 * (1 - on[0]))
    m.trigger("start", {on[0]: 1}, at=[5])
    if kind == "keys":
        m.jump("n", 1e8 * on[g.node], {N: N + 1, seen[N, g.target]: 1}, over=g.node)
    else:
        m.jump("n", 1e8 * on[g.node], over=g.node)
        m.observe("heard", pp.history("n", 1 / (1 + pp.age) ** 2, via=g))
    return m


GROWING = {
    "kept events": (births, {"keep_events": True}),
    "saved rows": (births, {"save_at": "events"}),
    "sparse state": (keys, {}),
    "pending events": (backlog, {}),
}


@pytest.mark.parametrize(
    ("part", "method"),
    [(part, method) for part, (build, _) in GROWING.items() for method in pp.methods(build())],
)
def test_max_memory_counts(part, method):
    build, options = GROWING[part]
    options = {"keep_events": False, "max_memory": 200_000, "max_events": 10**5, **options}
    with pytest.raises(pp.SimulationError, match=f"mostly in {part}.*max_memory") as caught:
        pp.simulate(build(), 100, method, seed=1, **options)
    assert caught.value.partial.counts["n"] > 1000


@pytest.mark.parametrize(("kind", "bytes_per_node"), [("keys", 40), ("history", 16)])
def test_large_events_after_small_ones_do_not_outrun_the_checks(kind, bytes_per_node):
    with pytest.raises(pp.SimulationError, match="max_memory") as caught:
        pp.simulate(broadcast(kind), 6, seed=1, keep_events=False, max_memory=2 * 10**6)
    assert 0 < caught.value.partial.counts["n"][0] * 3000 * bytes_per_node < 4 * 10**6


def test_a_given_history_counts():
    past = pp.Events(np.linspace(-1, 0, 1000), "n")
    with pytest.raises(pp.SimulationError, match="mostly in stored history"):
        pp.simulate(broadcast("history"), 1, history=past, max_memory=10**6)


def capped(program, megabytes=150, limit="AS"):
    """What a new process prints that may take so much more than its imports."""
    if sys.platform != "linux":
        pytest.skip("caps the address space as Linux does")
    used = {"AS": "VmSize:", "DATA": "VmData:"}[limit]
    script = [
        "import resource, numpy as np, sympy as sp, pointproc as pp",
        *map(inspect.getsource, (hawkes, births, keys, backlog, broadcast)),
        f"used = int(open('/proc/self/status').read().partition('{used}')[2].split()[0])",
        f"resource.setrlimit(resource.RLIMIT_{limit}, 2 * [1024 * used + {megabytes} * 10**6])",
        program,
    ]
    command = [sys.executable, "-W", "ignore", "-c", "\n".join(script)]
    return subprocess.check_output(command, text=True)


FAILING = """
try:
    {}
except pp.SimulationError as error:
    partial = error.partial
    print(error, np.sum(partial.counts["n"]) > 0, "failed" in np.atleast_1d(partial.status))
    del partial
"""
ENDLESS = [
    "hawkes().compile().ensemble(100, runs=4, threads=2, seed=1)",
    "hawkes().compile().run(100, seed=1, keep_events=False)",
    "births().compile().run(100, seed=1, save_at='events')",
    "births(10**4).compile().ensemble(100, runs=4, threads=2, seed=1, save_at='events')",
    "keys().compile().run(100, seed=1, keep_events=False)",
    "backlog().compile().run(100, seed=1)",
    "broadcast('history').compile().run(100, seed=1)",
]


@pytest.mark.parametrize("limit", ["AS", "DATA"])
def test_a_capped_process_outlives_one_explosion_after_another(limit):
    lines = capped("".join(map(FAILING.format, ENDLESS)), limit=limit).splitlines()
    assert len(lines) == len(ENDLESS)
    for line in lines:
        assert "left under its ulimit" in line
        assert line.endswith("True True")


def test_threads_share_what_the_process_may_have():
    program = """
from concurrent.futures import ThreadPoolExecutor
sim = births(100).compile()
with ThreadPoolExecutor(3) as pool:
    runs = [pool.submit(sim.run, 100, seed=seed, save_at="events") for seed in range(3)]
    print(*(type(run.exception()).__name__ for run in runs))
"""
    assert capped(program, 500).split() == 3 * ["SimulationError"]


def test_a_run_may_fill_most_of_the_memory():
    program = "print(len(births(999).compile().run(100, save_at='events', max_events=25_000).t))"
    assert 8 * 1001 * int(capped(program, 260)) > 200e6


def test_a_model_whose_sampler_does_not_fit_cannot_start():
    program = """
m = pp.Model()
i, x = m.index("i", 500_000), m.variable("x", np.ones(500_000))
m.flow(x[i], -x[i], over=i)
m.jump("n", x[i], over=i)
"""
    printed = capped(program + FAILING.format("pp.simulate(m, 1e-6)"))
    assert "cannot start" in printed
    assert printed.endswith("False True\n")


@pytest.mark.parametrize(
    "options",
    [
        {"save_at": range(10**12)},
        {"save_at": range(10**30)},
        {"save_at": np.broadcast_to(1.0, 10**12)},
        {"initial": {"idle": range(10**12)}},
    ],
)
def test_an_option_too_long_to_copy_is_named(options):
    with pytest.raises(MemoryError, match=rf"{next(iter(options))}.* has 1,000,000,000,000.* GB"):
        pp.simulate(births(), 1e30, **options)
