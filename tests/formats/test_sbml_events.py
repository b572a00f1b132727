"""The order of SBML's events at one instant, against the rules of the specification."""

import itertools
import random

import numpy as np
import pytest
from formats.sbml_text import document, event, mathml, parameter, reaction, tag
from support import assert_frequencies

import pointproc as pp


@pytest.fixture
def read(tmp_path):
    def read(*elements, names="x y n s"):
        path = tmp_path / "model.xml"
        path.write_text(document(*(parameter(x, 0, False) for x in names.split()), *elements))
        return pp.read_sbml(path)

    return read


def runs(model, **options):
    return [model.compile(method).run(5, seed=1, **options) for method in pp.methods(model)]


DECAY = reaction({"A": 1}, {}, "k*A")
FLICKER = [
    event(name, "time >= 1", {"s": value}, priority=priority)
    for name, value, priority in [("up", "1", "4"), ("down", "0", "3"), ("again", "2", "2")]
]


@pytest.mark.parametrize(
    ("effect", "options", "y", "count"),
    [
        ("y + 1", {}, 1, 2),
        ("y + 1", {"early": False}, 2, 2),
        ("y + 1", {"persistent": False}, 1, 1),
        ("y + s", {"persistent": False}, 2, 1),
        ("y + s", {"persistent": False, "delay": "1"}, 2, 1),
        ("y + s", {}, 2, 2),
    ],
)
def test_an_event_that_is_triggered_twice_before_its_turn(read, effect, options, y, count):
    m = read(DECAY, *FLICKER, event("e", "s > 0.5", {"y": effect}, priority="1", **options))
    assert {(run.final["y"], run.counts["e"]) for run in runs(m)} == {(y, count)}


def test_priorities_may_be_parameters_and_follow_them(read):
    m = read(
        *(DECAY, parameter("lo", 1), parameter("hi", 2)),
        event("a", "time >= 1", {"x": "1"}, priority="lo"),
        event("b", "time >= 1", {"y": "1"}, priority="hi"),
        event("c", "x > y", {"n": "n + 1"}),
    )
    assert {run.final["n"] for run in runs(m)} == {0}
    assert {run.final["n"] for run in runs(m, params={"lo": 3})} == {1}


def test_a_constraint_sees_the_order(read):
    m = read(
        event("a", "time >= 1", {"x": "1"}, priority="k - 1"),
        event("b", "time >= 1", {"y": "1"}, priority="k"),
        tag("constraint", mathml("x <= y")),
    )
    assert pp.simulate(m, 2).final["x"] == pp.simulate(m, 2).final["y"] == 1


def appending(digit, priority, when="time >= 1", **options):
    effect = {"x": f"10*x + {digit}"}
    return event(f"e{digit}", when, effect, priority=priority, early=False, **options)


def test_equal_priorities_give_every_order_the_same_chance(read):
    m = read(*(appending(digit, "7") for digit in (1, 2, 3)))
    orders = sorted(int("".join(order)) for order in itertools.permutations("123"))
    found = m.compile().ensemble(2, runs=3000, seed=1).final["x"]
    assert np.isin(found, orders).all()
    assert_frequencies(np.searchsorted(orders, found), np.full(6, 1 / 6))
    with pytest.raises(pp.ModelError, match="priorities may be equal"):
        pp.log_likelihood(m, pp.simulate(m, 2).events, t_end=2)


def test_a_delayed_event_takes_its_place_by_priority_also_in_a_resumed_run(read):
    late = appending(2, "2", when="time >= 0.5", delay="0.5")
    sim = read(appending(3, "1"), late, appending(1, "3")).compile()
    assert sim.run(2).final["x"] == 123
    for events in range(1, 6):
        assert sim.resume(sim.run(2, max_events=events), 2).final["x"] == 123


def test_a_priority_that_is_nan_is_named(read):
    m = read(appending(1, "sqrt(x - 1)"), appending(2, "1"))
    with pytest.raises(pp.SimulationError, match=r"e1.* priority that is NaN"):
        pp.simulate(m, 2)


def test_an_endless_cascade_is_reported(read):
    m = read(
        event("up", "s < 1", {"s": "1"}, priority="k", initialValue=False),
        event("down", "s > 0", {"s": "0"}, priority="k"),
        event("e", "s > 0", {"y": "1"}, priority="0"),
    )
    with pytest.raises(pp.SimulationError, match="without end"):
        pp.simulate(m, 1)


def specified(events, names):
    """The final values and the executions, by a queue as the specification describes it."""
    state, queue, log = dict.fromkeys(names, 0) | {"time": 0}, [], []

    def value(formula):
        return eval(formula, {}, state)

    def values(item):
        return {name: value(formula) for name, formula in item["effect"].items()}

    held = {item["name"]: value(item["when"]) for item in events}
    while state["time"] <= 5:
        for item in events:
            holds = value(item["when"])
            if holds and not held[item["name"]]:
                queue.append((state["time"] + int(item["delay"] or 0), item, values(item)))
            elif not holds and not item["persistent"]:
                queue = [entry for entry in queue if entry[1] is not item]
            held[item["name"]] = holds
        due = [place for place, entry in enumerate(queue) if entry[0] == state["time"]]
        if not due:
            state["time"] += 1
            continue
        _, item, kept = queue.pop(max(due, key=lambda place: value(queue[place][1]["priority"])))
        state |= kept if item["early"] else values(item)
        log.append(item["name"])
        if len(log) > 60:
            return None
    return [state[name] for name in names], sorted(log)


def random_events(rng, names):
    is_plain = rng.random() < 0.6
    for number, rank in enumerate(rng.sample(range(6), 6)):
        a, b, c = (rng.choice(names) for _ in range(3))
        yield {
            "name": f"e{number}",
            "when": rng.choice(["time >= 1", "time >= 1", f"{a} > 0", f"{a} > {b}"]),
            "effect": {rng.choice(names): rng.choice(["0", "1", f"{c} + 1", f"1 - {c}"])},
            "priority": str(rank) if is_plain or rng.random() < 0.5 else f"{rank} + 8*{c}",
            "delay": None if is_plain else rng.choice([None, None, "0", "1"]),
            "early": rng.random() < 0.7,
            "persistent": rng.random() < 0.7,
        }


def test_random_cascades_end_as_the_specification_says(read):
    rng, compared = random.Random(1), 0
    for _ in range(150):
        names = rng.choice(["xy", "xyz"])
        events = list(random_events(rng, names))
        if expected := specified(events, names):
            run = pp.simulate(read(*(event(**x) for x in events), names=" ".join(names)), 5)
            log = [x["name"] for x in events for _ in range(run.counts[x["name"]])]
            assert ([run.final.get(name, 0) for name in names], log) == expected, events
            compared += 1
    assert compared > 100
