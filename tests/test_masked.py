"""The numbers under a mask are never used."""

import numpy as np
import pytest

import pointproc as pp
from pointproc.edges import Edges
from pointproc.formats.writers import StateWriter

HOLED = np.ma.array([0.25, 0.5, 0.75], mask=[False, True, False])
WHOLE = np.ma.array([0, 1, 2], mask=[False, True, False])
SQUARE = np.ma.masked_equal([[0.0, 0.5], [0.5, 1.0]], 1.0)
EVENTS = pp.Events([0.1, 0.2, 0.3], "n")


def model():
    m = pp.Model()
    i, rate, a = m.index("i", 3), m.parameter("rate", 1.0), m.parameter("a", np.ones(3))
    X = m.count("X", np.zeros(3))
    m.jump("n", rate * a[i], {X[i]: X[i] + 1}, over=i)
    return m


USES = {
    "sweep": lambda: model().compile().ensemble(1, sweep={"rate": HOLED}),
    "rows of a sweep": lambda: model().compile().ensemble(1, sweep={"a": [np.ones(3), HOLED]}),
    "params": lambda: pp.simulate(model(), 1, params={"a": HOLED}),
    "initial": lambda: pp.simulate(model(), 1, initial={"X": WHOLE}),
    "save_at": lambda: pp.simulate(model(), 1, save_at=HOLED),
    "parameter": lambda: pp.Model().parameter("a", HOLED),
    "count": lambda: pp.Model().count("X", WHOLE),
    "rate": lambda: pp.Model().jump("n", HOLED[1]),
    "signal": lambda: pp.Model().signal("s", [0, 1, 2], HOLED),
    "trigger": lambda: pp.Model().trigger("go", at=HOLED),
    "samples": lambda: pp.Empirical(HOLED),
    "weights of a law": lambda: pp.Categorical(HOLED),
    "steps": lambda: pp.steps([0, 1, 2, 3], HOLED),
    "matrix": lambda: pp.Model().graph("g", SQUARE),
    "edges": lambda: Edges(3, WHOLE, [1, 2, 0]),
    "weights": lambda: Edges(3, [0, 1, 2], [1, 2, 0], HOLED),
    "blocks": lambda: pp.graphs.stochastic_block([2, 2], SQUARE),
    "selection": lambda: EVENTS[HOLED > 0],
    "at": lambda: pp.intensity(model(), EVENTS, "n", HOLED),
    "likelihood": lambda: pp.log_likelihood(model(), EVENTS, 1, params={"a": HOLED}),
}


@pytest.mark.parametrize("use", USES)
def test_masked_values_are_refused(use):
    with pytest.raises(ValueError, match=r"masked values in .*\.filled"):
        USES[use]()


def test_masked_states_are_not_written(tmp_path):
    with pytest.raises(ValueError, match="masked values"), StateWriter(tmp_path / "x.csv") as file:
        file.write([0, 1, 2], {"X": HOLED})


def test_an_array_with_nothing_masked_is_a_plain_one():
    sim, rates = model().compile(), [1.0, 20.0]
    plain, masked = (
        sim.ensemble(1, sweep={"rate": x}, seed=1) for x in (rates, np.ma.array(rates))
    )
    assert plain.counts == masked.counts
