"""The spine's voltage-gated calcium channels, three each of the types R, T and L."""

import math

from ...api import Model
from ...model.arguments import Expression
from .conditions import at_temperature
from .schemes import logistic, markov_scheme

_WARM_OPENING = at_temperature(
    1.0485098341579628, 30.66869198447378, -0.3040010721391852, 2.5032059559264357
)
_WARM_CLOSING = at_temperature(
    -0.3302682317933842, 36.279019647221226, 3.2259761593440155, 0.7298285671937866
)

_Gate = tuple[Expression, Expression]


def calcium_channels(m: Model, v: Expression) -> Expression:
    """Declare the channels, and return their open conductance."""
    # The activation gates close at 2.5 per ms at 10 mV (R) and at 1 per ms at -20 mV (T).
    r_type = _two_gates(
        m, "r_", _gate((v - 3) / 8, 2.5 * (1 + math.exp(7 / 8))), _gate(-(v + 39) / 9.2, 1 / 100)
    )
    t_type = _two_gates(
        m, "t_", _gate((v + 32) / 7, 1 + math.exp(12 / 7)), _gate(-(v + 70) / 6.5, 1 / 50)
    )
    opening = _WARM_OPENING * 0.83 * logistic((v - 13.7) / 6.1)
    scheme = [
        ("C", "O1", opening, _WARM_CLOSING * 0.53 * logistic((11.5 - v) / 6.4)),
        ("C", "O2", opening, _WARM_CLOSING * 1.86 * logistic((18.8 - v) / 6.17)),
    ]
    l_type = markov_scheme(m, "l_", {"C": 3}, scheme)
    return 0.017 * r_type + 0.012 * t_type + 0.027 * (l_type["O1"] + l_type["O2"])


def _gate(x: Expression, speed: float) -> _Gate:
    """The opening and closing rates of a gate that relaxes at `speed` to `logistic(x)`."""
    return _WARM_OPENING * speed * logistic(x), _WARM_CLOSING * speed * logistic(-x)


def _two_gates(m: Model, prefix: str, activation: _Gate, inactivation: _Gate) -> Expression:
    """The open count of channels that conduct when the gates m and h are both at 1."""
    scheme = [(f"m0h{h}", f"m1h{h}", *activation) for h in (0, 1)]
    scheme += [(f"m{k}h0", f"m{k}h1", *inactivation) for k in (0, 1)]
    return markov_scheme(m, prefix, {"m0h1": 3}, scheme)["m1h1"]
