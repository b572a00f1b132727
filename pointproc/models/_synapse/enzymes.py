"""Calcium in the spine, and the cascade from calmodulin to calcineurin and CaMKII.

Calmodulin is empty (0), has two ions on its C lobe (2C) or its N lobe (2N), or is full (4). It is
free (CaM), bound to the kinase (KCaM), or bound to the phosphorylated kinase (PCaM).
"""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from ...api import Model
from ...model.arguments import Expression
from .conditions import NECK_DIAMETER, NECK_LENGTH, SPINE_VOLUME, at_temperature

_AT_REST = {
    "buffer": 3.3989773357494646,
    "bound_dye": 0.0,
    "CaM0": 25.14694054430742,
    "CaM2C": 0.048232611580821316,
    "CaM2N": 0.004340152415081933,
    "CaM4": 6.8123069384392556e-6,
    "CaN": 19.865575695641734,
    "CaN4": 0.13442430463415694,
    "K": 62.32357049746406,
    "KCaM0": 0.8459878113145832,
    "KCaM2N": 0.009234347120412881,
    "KCaM2C": 0.3607751119415231,
    "KCaM4": 0.003937688645035126,
    "PCaM0": 2.3440067259757305,
    "PCaM2C": 1.0593952833042108,
    "PCaM2N": 0.02913354160885602,
    "PCaM4": 0.013585064852268125,
    "P": 1.6677561415335218,
    "P2": 1.3426177862569586,
}

# For each lobe: on and off for its first ion, then on and off for its second.
_LOBES = {
    "CaM": {"C": (0.005, 0.05, 0.01, 0.01), "N": (0.1, 2.0, 0.2, 0.5)},
    "KCaM": {"C": (0.044, 0.033, 0.044, 0.0008), "N": (0.076, 0.3, 0.076, 0.02)},
}
_FILLINGS = {"C": (("0", "2C"), ("2N", "4")), "N": (("0", "2N"), ("2C", "4"))}
# On and off, for the kinase and each form of calmodulin.
_KINASE_BINDING = {
    "0": (3.8e-6, 5.5e-3),
    "2C": (0.92e-3, 6.8e-3),
    "2N": (0.12e-3, 1.7e-3),
    "4": (0.03, 1.5e-3),
}
_TOTAL_KINASE = 70
_RESTING_CALCIUM = 0.05
_CALCIUM_DIFFUSIVITY = 0.3338


class _Network:
    """Concentrations, and the drifts that the fluxes among them add up to."""

    def __init__(self, amounts: dict[str, Expression]) -> None:
        self.amounts = amounts
        self.terms: defaultdict[str, list[Expression]] = defaultdict(list)

    def __getitem__(self, name: str) -> Expression:
        return self.amounts[name]

    def flux(self, sources: Sequence[str], sinks: Sequence[str], rate: Expression) -> None:
        for names, sign in ((sources, -1), (sinks, 1)):
            for name in names:
                self.terms[name].append(sign * rate)

    def convert(self, source: str, sinks: Sequence[str], constant: Expression) -> None:
        self.flux([source], sinks, constant * self[source])

    def bind(self, first: str, second: str, pair: str, on: float, off: float) -> None:
        self.flux([first, second], [pair], on * self[first] * self[second] - off * self[pair])


def declare(
    m: Model, calcium: Expression, influx: Expression, dye: Expression
) -> tuple[Expression, Expression]:
    """Declare the flows, and return the active calcineurin and the active kinase."""
    x = _Network({name: m.variable(name, value) for name, value in _AT_REST.items()})
    x.amounts["Ca"] = calcium
    active = [name for name in _AT_REST if name.startswith(("KCaM", "P"))]
    kinase = m.observe("CaMKII", sum(x[name] for name in active))
    _calcium(x, influx, dye)
    _calmodulin(x)
    _kinase(x, kinase / _TOTAL_KINASE)
    warm_on = at_temperature(
        -0.29481489145354556, 29.999999999999968, 0.15940019940354327, 0.870299900298228
    )
    warm_off = at_temperature(
        -0.6833299932488973, 26.277500129849113, 0.7114524682690591, 0.29037766196937326
    )
    x.bind("CaM4", "CaN", "CaN4", 0.0175 * warm_on, 2e-5 * warm_off)
    for name, amount in x.amounts.items():
        m.flow(amount, sp.Add(*x.terms[name]))
    return x["CaN4"], kinase


def _calcium(x: _Network, influx: Expression, dye: Expression) -> None:
    """Entry, pumps, diffusion through the neck, and binding to the fixed buffer and the dye."""
    ca = x["Ca"]
    escape_time = (SPINE_VOLUME / NECK_DIAMETER + NECK_LENGTH**2) / (2 * _CALCIUM_DIFFUSIVITY)
    in_dendrite = sp.Max(_RESTING_CALCIUM, ca / 3)
    x.flux([], ["Ca"], influx + (_RESTING_CALCIUM - ca) / 10 + (in_dendrite - ca) / escape_time)
    x.flux(["Ca"], ["buffer"], 0.247 * (62 - x["buffer"]) * ca - 0.524 * x["buffer"])
    bound = x["bound_dye"]
    x.flux(["Ca"], ["bound_dye"], 0.04 * dye * (200 * dye - bound) * ca - 2.08 * dye**2 * bound)


def _calmodulin(x: _Network) -> None:
    """A lobe takes two ions in one step: the state with one is taken to be at equilibrium."""
    ca = x["Ca"]
    for carrier, lobes in _LOBES.items():
        for lobe, (on_1, off_1, on_2, off_2) in lobes.items():
            for before, after in _FILLINGS[lobe]:
                empty, filled = carrier + before, carrier + after
                net = on_1 * on_2 / 2 * ca**2 * x[empty] - off_1 * off_2 * x[filled]
                x.flux([empty, "Ca", "Ca"], [filled], net / (off_1 + on_2 * ca))


def _kinase(x: _Network, active_share: Expression) -> None:
    """CaMKII binds calmodulin, is phosphorylated by active neighbours, and stays active (P, P2)."""
    warm = at_temperature(
        0.5118207068695309, 45.47503600542303, -161.42634157226917, 162.1718925882677
    )
    for form, (on, off) in _KINASE_BINDING.items():
        x.bind("K", f"CaM{form}", f"KCaM{form}", on, off)
        x.convert(f"KCaM{form}", [f"PCaM{form}"], 0.0126 * active_share)
        x.convert(f"PCaM{form}", ["P", f"CaM{form}"], 0.33e-3 * warm)
    x.convert("P", ["K"], 0.68e-3 * warm)
    x.convert("P", ["P2"], 0.164e-3)
    x.convert("P2", ["P"], 0.136e-3 * warm)
