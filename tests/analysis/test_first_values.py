"""Likelihoods of models whose states start from given, derived or random values."""

import numpy as np
import pytest
from support import gradient_of

import pointproc as pp

EVENTS = pp.Events([0.5, 1.0, 2.5], "tick")


def ticking(first):
    m = pp.Model()
    a, b = m.parameters(a=2.0, b=1.0)
    x = m.variable("x", first(a))
    m.jump("tick", b * x, {x: x + a})
    return m


def expected(x, a=2.0, b=1.0):
    rates = b * (x + a * np.arange(4))
    return np.log(rates[:3]).sum() - rates @ np.diff([0, *EVENTS.time, 3])


@pytest.mark.parametrize("first", [lambda a: 1.0, lambda a: 3 * a, lambda a: pp.Gamma(2, a)])
def test_initial_replaces_any_first_value(first):
    m, given = ticking(first), {"initial": {"x": 0.25}}
    assert pp.log_likelihood(m, EVENTS, 3, **given) == pytest.approx(expected(0.25))
    assert list(pp.intensity(m, EVENTS, "tick", [0, 0.75], **given)) == [0.25, 2.25]
    assert pp.compensator(m, EVENTS, "tick", 1, **given) == pytest.approx(1.25)
    assert pp.goodness_of_fit(m, EVENTS, 3, **given).expected == pytest.approx(10.75)
    grid = np.linspace(0.01, 2, 2000)
    best = grid[np.argmax([expected(0.25, a) for a in grid])]
    assert pp.fit(m, EVENTS, 3, "a", **given).params["a"] == pytest.approx(best, abs=1e-3)


def test_a_random_first_value_must_be_given():
    m = ticking(lambda a: pp.Gamma(2, a))
    for ask in (pp.log_likelihood, pp.goodness_of_fit, lambda *given: pp.fit(*given, "b")):
        with pytest.raises(pp.ModelError, match=r"random first value of 'x'\. Give it in initial="):
            ask(m, EVENTS, 3)
    with pytest.raises(ValueError, match="give it in params"):
        pp.log_likelihood(m, EVENTS, 3, initial={"x": 1, "a": 1})


def test_first_values_by_element_carry_their_derivatives():
    m = pp.Model()
    i, a, w = m.index("i", 2), m.parameter("a", 2.0), m.parameter("w", [1.0, 3.0])
    z = m.variable("z", a * w[i])
    y = m.variable("y", pp.Fixed(z[0] * z[1]))
    m.jump("tick", y)
    value, gradient = 3 * np.log(12) - 36, (3 / 12 - 3) * np.array([12, 12, 4])
    assert pp.log_likelihood(m, EVENTS, 3) == pytest.approx(value)
    assert np.hstack([*gradient_of(m, EVENTS, 3, ["a", "w"]).values()]) == pytest.approx(gradient)


def test_a_schedule_acts_with_the_marks_that_it_carries():
    m = pp.Model()
    x, dose = m.variable("x", 1.0), m.mark("dose")
    m.schedule("give", pp.Events(EVENTS.time, marks={"dose": [2] * 3}), {x: x + dose}, marks=dose)
    m.jump("tick", x)
    assert pp.compensator(m, pp.Events([], "tick"), "tick", 3) == pytest.approx(13)


@pytest.mark.parametrize("kind", ["trigger", "schedule", "pending"])
def test_marks_that_a_replay_would_draw_are_refused(kind):
    m = pp.Model()
    x, dose = m.variable("x", 1.0), m.mark("dose", pp.Uniform(0, 1))
    m.jump("tick", x, marks=[dose] * (kind == "pending"))
    if kind == "trigger":
        m.trigger("give", {x: x + dose}, at=[1], marks=dose)
    elif kind == "schedule":
        m.schedule("give", pp.Events([1]), {x: x + dose}, marks=dose)
    else:
        m.delayed("give", "tick", pp.Fixed(1), {x: x + dose}, pending=1)
    with pytest.raises(pp.ModelError, match=r"do not show the mark.* 'give'"):
        pp.log_likelihood(m, pp.Events([], "tick"), 3)
