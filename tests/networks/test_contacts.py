"""Temporal networks."""

import csv
import heapq
import pickle

import numpy as np
import pytest
import sympy as sp
from support import assert_mean, assert_same_mean, under_every_method

import pointproc as pp

RATE, FIRST, SECOND = 0.8, 1.5, 0.7


def infection(network, spelling, rate=RATE, recovery=0, first=0):
    m = pp.Model()
    g = m.graph("g", network)
    I = m.count("I", np.arange(g.size) == first)
    S, i = m.count("S", np.arange(g.size) != first), g.node
    a, b = g.source, g.target
    if spelling == "sum":
        m.jump("infect", rate * S[i] * g.sum(g.active * I[a]), {S[i]: 0, I[i]: 1}, over=i)
    elif spelling == "reversed":
        r = g.reversed
        force = pp.sum(sp.KroneckerDelta(r.source, i) * r.active * I[r.target], r.edge)
        m.jump("infect", rate * S[i] * force, {S[i]: 0, I[i]: 1}, over=i)
    elif spelling == "reaction":
        m.reaction(S[b] + I[a], I[b] + I[a], rate * g.active, name="infect", over=g.edge)
    else:
        when = (g.active > 0) & (I[a] > 0) & (S[b] > 0)
        m.clock("infect", pp.Exponential(rate), {S[b]: 0, I[b]: 1}, when=when, over=g.edge)
    if recovery:
        m.reaction(I[i], 0, recovery, name="recover", over=i)
    return m


def chain(starts):
    return pp.graphs.contacts([0, 2], [1, 1], starts, np.add(starts, [FIRST, SECOND]))


def assert_chain(sim):
    reached = sim.ensemble(np.inf, runs=6000, seed=1).final["I"]
    first, second = 1 - np.exp(-RATE * np.array([FIRST, SECOND]))
    assert_mean(reached, [1, first, first * second])


for spelling in ("sum", "reversed", "reaction", "clock"):
    each = under_every_method(lambda way=spelling: infection(chain([0, 3]), way))(assert_chain)
    globals()[f"test_infection_passes_along_successive_contacts_by_{spelling}"] = each


@pytest.mark.parametrize("spelling", ["sum", "reaction", "clock"])
def test_infection_never_goes_back_in_time(spelling):
    sim = infection(chain([SECOND, 0]), spelling).compile()
    reached = sim.ensemble(9, runs=3000, seed=1).final["I"]
    assert not reached[:, 2].any()
    assert_mean(reached[:, 1], 1 - np.exp(-RATE * FIRST))


def test_an_edge_is_active_from_the_start_of_a_contact_until_before_its_end():
    generator = np.random.default_rng(1)
    (source, target), start = generator.integers(4, size=(2, 60)), generator.integers(40, size=60)
    end, times = start + generator.integers(6, size=60), np.arange(-1, 50, 0.5)
    network = pp.graphs.contacts(source, target, start, end, directed=True)
    for edges in (network, pickle.loads(pickle.dumps(network))):
        m = pp.Model()
        g = m.graph("g", edges, nodes=[3, 1, 0, 2, 4])
        m.observe("active", g.active)
        ends = np.array(g.names)[[g.edges.source, g.edges.target]]
        is_own = (ends[0][:, None] == source) & (ends[1][:, None] == target)
        is_on = (start <= times[:, None]) & (times[:, None] < end)
        expected, sim = (is_on[:, None] & is_own).any(axis=2), m.compile()
        for k in (0, 22, 31):
            run = sim.run(50, t_start=times[k], save_at=times[k:])
            assert np.array_equal(run["active"], expected[k:])
            later = sim.resume(sim.run(times[k], t_start=-1), 50, save_at=times[k + 1 :])
            assert np.array_equal(later["active"], expected[k + 1 :])
        assert set(run.final) == {"active"}
        assert not run.counts


def test_contacts_that_overlap_or_touch_are_one():
    m = pp.Model()
    rows = [(0, 1, 0, 2), (1, 0, 1, 1.5), (1, 0, 2, 4), (0, 1, 6, 8), (0, 1, 9, np.inf)]
    g = m.graph("g", pp.graphs.contacts(*zip(*rows, strict=True)))
    m.clock("long", pp.Fixed(3), when=g.active > 0, over=g.edge)
    m.trigger("meet", when=g.active > 0, over=g.edge)
    sim = m.compile()
    run = sim.run(13)
    assert run.times("long").tolist() == [3, 3, 12, 12]
    assert run.times("meet", 1).tolist() == [0, 6, 9]
    assert sim.resume(sim.run(6), 13).times("meet", 1).tolist() == [9]


def test_a_static_graph_is_always_active_and_contacts_that_nothing_reads_are_noticed():
    sim = infection(pp.graphs.complete(3), "sum").compile()
    assert sim.run(np.inf, seed=1).final["I"].tolist() == [1, 1, 1]
    m = pp.Model()
    g = m.graph("g", chain([0, 3]))
    m.jump("p", g.sum(g.weight), over=g.node)
    with pytest.warns(UserWarning, match=r"nothing reads g\.active"):
        m.compile()
    with pytest.raises(pp.ModelError, match="not a count, a variable or sparse state"):
        m.trigger("set", {g.active: 0}, at=1, over=g.edge)


def test_a_run_does_not_resume_under_other_contacts():
    sims = [infection(chain(starts), "sum").compile() for starts in ([0, 3], [0, 4])]
    with pytest.raises(ValueError, match="model"):
        sims[0].resume(sims[1].run(1), 2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (([0], [1], [2], [1]), "contact 0 starts at 2.0 and ends at 1.0"),
        (([0], [1], [np.nan], [1]), "starts at nan"),
        (([0], [-1], [0], [1]), "nodes are numbered from 0"),
        (([0, 1], [1], [0], [1]), "2 sources but 1 targets"),
        (([0, 1], [1, 2], [0, 1, 2], 4), "2 contacts need as many starts"),
    ],
)
def test_wrong_contacts_are_refused(rows, message):
    with pytest.raises(pp.ModelError, match=message):
        pp.graphs.contacts(*rows)


def plain_epidemic(meetings, first, rate, recovery, generator):
    """Who is ever infected, by the earliest transmission to each person. Meetings last 20 s."""
    infected, waiting = set(), [(0.0, first)]
    while waiting:
        time, person = heapq.heappop(waiting)
        if person not in infected:
            infected.add(person)
            starts, others = meetings[person]
            at = np.maximum(starts, time) + generator.exponential(1 / rate, len(starts))
            passes = at < np.minimum(starts + 20, time + generator.exponential(1 / recovery))
            for transmission in zip(at[passes], others[passes], strict=True):
                heapq.heappush(waiting, transmission)
    return infected


@pytest.mark.parametrize("spelling", ["sum", "clock"])
def test_an_epidemic_in_a_workplace_agrees_with_a_plain_simulation(data, spelling):
    path = data / "graphs/Workplace.csv"
    rows = [row[:3] for row in csv.reader(path.read_text().splitlines())][1:]
    time, *ends = np.array(rows, int).T
    labels, (a, b) = np.unique(ends), np.searchsorted(np.unique(ends), ends)
    meetings = [
        (np.append(time[a == k], time[b == k]), np.append(b[a == k], a[b == k]))
        for k in range(len(labels))
    ]
    first, rate, recovery, generator = a[0], 0.004, 1 / 400_000, np.random.default_rng(1)
    plain = np.zeros((1500, len(labels)))
    for row in plain:
        row[list(plain_epidemic(meetings, first, rate, recovery, generator))] = 1
    m = infection(pp.graphs.contacts(a, b, time, time + 20), spelling, rate, recovery, first)
    ours = 1 - m.compile().ensemble(np.inf, runs=1500, seed=1).final["S"]
    assert 5 < plain.sum(axis=1).mean() < 80
    assert_same_mean(ours.sum(axis=1), plain.sum(axis=1))
    assert_same_mean(ours, plain)
