"""A hippocampal synapse: Rodrigues, Tigaret, Marie, O'Donnell and Veltz (2021).

Times are in ms, voltages in mV, concentrations in µM, lengths in µm, conductances in nS and
currents in pA.
"""

from collections.abc import Sequence

import sympy as sp

from ...api import Model
from ...model.arguments import Expression, as_sequence
from ...model.symbols import t
from . import channels, enzymes, membrane, plasticity, receptors

_RELEASE_WIDTH = 1.0
_INJECTION_HALF_WIDTH = 1.0


def synapse(
    *,
    releases: Sequence[float] = (500.0,),
    glutamate: float = 1000.0,
    injections: Sequence[float] = (),
    current: float = 2000.0,
    dye: float = 0.0,
) -> Model:
    """A stochastic model of plasticity at a hippocampal synapse (doi 10.1101/2021.03.30.437703).

    98 reactions move receptors and calcium channels among 49 counts. They are coupled both ways to
    a stiff flow of 34 variables, among them the spine's voltage `Vsp` (mV) and calcium `Ca` (µM).
    The counts `potentiated` and `depressed` are the outcome. The tissue is that of a rat of 60 days
    at 35 °C, and starts at rest. The usual horizon is t = 1000 (ms).

    Transmitter is present at the concentration `glutamate` (µM) for 1 ms from each time in
    `releases`. The paper draws it from a Gamma law of shape 4, which `sweep` can do run by run.
    From each time in `injections`, `current` (pA) enters the soma for 2 ms, to evoke a spike.
    `dye` is 1 with the calcium indicator Fluo-5F, and 0 without.
    """
    m = Model("synapse")
    dose, amplitude, indicator = m.parameters(glutamate=glutamate, current=current, dye=dye)
    pulses = [
        (t >= start) & (t < start + _RELEASE_WIDTH)
        for start in as_sequence(releases, "releases").tolist()
    ]
    transmitter = sp.Piecewise((dose, sp.Or(*pulses)), (0, True))
    stimulus = amplitude * sum(map(_injection, as_sequence(injections, "injections").tolist()))

    voltage = m.variable("Vsp", -70.02953996060384)
    calcium = m.variable("Ca", 0.11430174346528181)
    conductances = membrane.Conductances(
        ampa=receptors.ampa(m, transmitter),
        nmda=receptors.nmda(m, transmitter),
        gaba=receptors.gaba(m, transmitter),
        calcium=channels.calcium_channels(m, voltage),
    )
    influx = membrane.declare(m, voltage, calcium, conductances, stimulus)
    calcineurin, kinase = enzymes.declare(m, calcium, influx, indicator)
    plasticity.declare(m, calcineurin, kinase)
    return m


def _injection(start: float) -> Expression:
    """A pulse of height 1 with smooth flanks, which the paper cuts off where it is below 1e-20."""
    middle, reach = start + _INJECTION_HALF_WIDTH, 10 * _INJECTION_HALF_WIDTH
    height = 1 / (1 + ((t - middle) / _INJECTION_HALF_WIDTH) ** 20)
    return sp.Piecewise((height, (t >= middle - reach) & (t <= middle + reach)), (0, True))
