"""The voltages of the spine, the dendrite and the soma, and the currents between them."""

import math
from typing import NamedTuple

import sympy as sp

from ...api import Model
from ...model.arguments import Expression
from . import conditions as c
from .schemes import ramp

_FARADAY = 96485e-9
_GAS = 8.314e-6
_CAPACITANCE = 0.006
_RESISTIVITY = 0.01
_LEAK = 4e-6
_LEAK_REVERSAL = -70
_POTASSIUM_REVERSAL = -90
_SODIUM_REVERSAL = 50
_DENDRITE_DIAMETER = 2.0
_DENDRITE_AREA = math.pi * _DENDRITE_DIAMETER * 1400
_SOMA_AREA = math.pi * 30**2
_DISTANCE_TO_SOMA = 200.0


class Conductances(NamedTuple):
    """Of the open receptors and channels."""

    ampa: Expression
    nmda: Expression
    gaba: Expression
    calcium: Expression


def declare(
    m: Model, spine: Expression, calcium: Expression, g: Conductances, stimulus: Expression
) -> Expression:
    """Declare the three voltages' flows, and return the rate at which calcium enters the spine."""
    dendrite = m.variable("Vdend", -70.00364683510847)
    soma = m.variable("Vsoma", -70.0013995913228)
    coupling, excitability = _adaptation(m, stimulus)
    neck = math.pi * (c.NECK_DIAMETER / 2) ** 2 / (c.NECK_LENGTH * _RESISTIVITY)

    nmda = g.nmda / (1 + sp.exp(-0.062 * spine) * c.OUTER_MAGNESIUM_MM / 3.57)
    drive = _calcium_drive(spine, calcium)
    # The spine's leak is not scaled by its area, as in the authors' own implementation.
    into_spine = (
        _sk_conductance(m, calcium) * (_POTASSIUM_REVERSAL - spine)
        - (g.ampa + nmda) * spine
        + g.calcium * drive
        + neck * (dendrite - spine)
        + _LEAK * (_LEAK_REVERSAL - spine)
    )
    m.flow(spine, into_spine / (_CAPACITANCE * c.SPINE_AREA))

    chloride_reversal = c.at_age(
        0.09151696057098718, 0.6919298240788684, 243.5159017060495, -92.6496083089155
    )
    into_dendrite = (
        g.gaba * (chloride_reversal - dendrite)
        + neck * (spine - dendrite)
        + coupling * (soma - dendrite)
        + _LEAK * _DENDRITE_AREA * (_LEAK_REVERSAL - dendrite)
    )
    m.flow(dendrite, into_dendrite / (_CAPACITANCE * _DENDRITE_AREA))

    into_soma = (
        excitability * (stimulus + _sodium_conductance(m, soma) * (_SODIUM_REVERSAL - soma))
        + _potassium_conductance(m, soma) * (_POTASSIUM_REVERSAL - soma)
        + coupling * (dendrite - soma)
        + 15 * (_LEAK_REVERSAL - soma)
    )
    m.flow(soma, into_soma / (_CAPACITANCE * _SOMA_AREA))

    # Calcium carries a tenth of the NMDA conductance.
    return (g.calcium + nmda / 10) * drive / (2 * _FARADAY * c.SPINE_AREA)


def _calcium_drive(v: Expression, calcium: Expression) -> Expression:
    """The Goldman-Hodgkin-Katz driving force on a divalent ion."""
    x = 2 * _FARADAY / (_GAS * (c.CELSIUS + 273.15)) * v
    permeability = 0.04583333333333333
    return 2 * _FARADAY * permeability * (c.OUTER_CALCIUM * ramp(-x) - calcium * ramp(x))


def _sodium_conductance(m: Model, v: Expression) -> Expression:
    activation = m.variable("m", 0.012314741437834478)
    inactivation = m.variable("h", 0.999999826986425)
    # Exact widths (7.2 and 1.5), so that each 0/0 falls on one point without rounding.
    x, y = (v + 30) / sp.Rational(36, 5), (v + 45) / sp.Rational(3, 2)
    m.flow(activation, 2.88 * ramp(x) * (1 - activation) - 0.8928 * ramp(-x) * activation)
    m.flow(inactivation, 0.015 * ramp(-y) * (1 - inactivation) - 0.045 * ramp(y) * inactivation)
    return 800 * activation**3 * inactivation


def _potassium_conductance(m: Model, v: Expression) -> Expression:
    n = m.variable("n", 0.00010831999489540837)
    steady = 1 / (1 + sp.exp(-0.11 * (v - 13)))
    m.flow(n, (steady - n) / sp.Max(50 * sp.exp(-0.08 * (v - 13)) * steady, 2))
    return 40 * n


def _sk_conductance(m: Model, calcium: Expression) -> Expression:
    """The spine's 15 calcium-activated potassium channels, which are not stochastic."""
    sk = m.variable("SK", 0.03393795777123425)
    warm_gain = c.at_temperature(
        -0.334167923607112, 25.590920461511878, 2.2052151559841193, 0.005904170174699533
    )
    warm_time = c.at_temperature(
        0.09391588258147192, 98.85165844770867, -147.61669527876904, 149.37767054612135
    )
    steady = warm_gain * calcium**6 / (calcium**6 + 0.333**6)
    m.flow(sk, (steady - sk) / (6.3 * warm_time))
    return 15 * 0.01 * sk


def _adaptation(m: Model, stimulus: Expression) -> tuple[Expression, Expression]:
    """The soma's coupling to the dendrite and its excitability, which repeated spikes wear down."""
    coupling, reserve, excitability = (
        m.variable(name, 1.0) for name in ("coupling", "coupling_reserve", "excitability")
    )
    wear = 2.5e-5 * c.at_age(0.13525468256031167, 16.482800452454164, 5.564691354645679)
    m.flow(coupling, (1 - coupling) / 2000 - 1.7279e-5 * stimulus * coupling / reserve)
    m.flow(reserve, (1 - reserve) / 2000 - 2.304e-5 * stimulus * reserve)
    m.flow(excitability, (1 - excitability) / 500 - wear * stimulus * excitability)
    attenuation = c.fitted(
        _DISTANCE_TO_SOMA,
        0.019719018173341547,
        230.3206470553394,
        1.4313810030893268,
        0.10406540965358434,
    )
    return attenuation * _DENDRITE_DIAMETER / (4 * _RESISTIVITY) * coupling, excitability
