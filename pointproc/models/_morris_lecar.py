"""A neuron with few channels, the textbook piecewise deterministic process."""

import sympy as sp

from ..api import Model
from ..errors import ModelError


def morris_lecar(*, channels: int = 40, current: float = 100.0) -> Model:
    """The Morris-Lecar neuron, whose potassium channels open and close at random.

    The voltage `v` (mV) flows under the applied `current`, a calcium current that follows it at
    once, a leak, and the potassium current through the `n` open channels. The processes "open" and
    "close" have rates that depend on `v`. The default gives about 650 events to t = 1000 (ms).
    """
    if channels < 1:
        raise ModelError(f"the neuron needs at least 1 channel, not {channels}")
    m = Model("morris_lecar")
    v, n = m.variable("v", -50.0), m.count("n", 0)
    applied = m.parameter("current", current)
    calcium = 2.2 * (1 + sp.tanh((v + 1.2) / 18)) * (v - 120)
    leak = 2 * (v + 60)
    potassium = 8 * n / channels * (v + 84)
    m.flow(v, (applied - calcium - leak - potassium) / 20)

    x = (v - 2) / 30
    speed = 0.02 * sp.cosh(x / 2)
    m.jump("open", (channels - n) * speed * (1 + sp.tanh(x)), {n: n + 1})
    m.jump("close", n * speed * (1 - sp.tanh(x)), {n: n - 1})
    return m
