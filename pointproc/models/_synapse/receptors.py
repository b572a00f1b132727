"""Receptors that the transmitter opens. Each function returns the open conductance."""

from itertools import pairwise

from ...api import Model
from ...model.arguments import Expression
from .conditions import OUTER_CALCIUM, at_age, at_temperature, fitted
from .schemes import Transition, markov_scheme


def ampa(m: Model, transmitter: Expression) -> Expression:
    """Closed (C), open (O), desensitised (D) and deeply desensitised (E), with 0 to 4 bound."""
    warm_on = at_temperature(-0.4737773089201679, 31.7248285571622, 10.273135485873242)
    warm_off = at_temperature(-0.36705555170278986, 28.976662403966674, 5.134547217640794)
    on, off = 0.016 * warm_on * transmitter, 7.4 * warm_off

    scheme: list[Transition] = [
        (f"C{k}", f"C{k + 1}", (4 - k) * on, (k + 1) * off) for k in range(4)
    ]
    scheme += [("D0", "D1", 3 * on, 0.41e-3 * warm_off), ("C0", "D0", 4 * 3e-6, 0.83e-3)]
    scheme += [(f"D{k}", f"D{k + 1}", (4 - k) * on, k * off) for k in (1, 2, 3)]
    scheme += [(f"E{k}", f"E{k + 1}", (4 - k) * on, (k - 1) * off) for k in (2, 3)]
    scheme += [(f"C{k}", f"D{k}", k * 1.5, 9.1e-3) for k in (1, 2, 3, 4)]
    scheme += [(f"D{k}", f"E{k}", (k - 1) * 0.17, 0.042) for k in (2, 3, 4)]
    scheme += [(f"C{k}", f"O{k}", ways * 9.6, 2.6) for k, ways in ((2, 2), (3, 2), (4, 4))]
    n = markov_scheme(m, "ampa_", {"C0": 120}, scheme)
    return 0.0155 * n["O2"] + 0.026 * n["O3"] + 0.0365 * n["O4"]


def nmda(m: Model, transmitter: Expression) -> Expression:
    """A chain of five closed and two open states, for each of the subunits GluN2A and GluN2B.

    The conductance is that without the magnesium block.
    """
    warm_forward = at_temperature(
        -0.09991802053299291, -37.63132907014948, 1239.0673283348326, -1230.6805720050966
    )
    warm_backward = at_temperature(
        -0.10605060141396823, 98.99939433046647, 1621.6168608608068, 3.0368551011554143
    )
    states = ("C0", "C1", "C2", "C3", "C4", "O1", "O2")
    forward = (0.034 * transmitter, 0.017 * transmitter, 0.127, 0.58, 2.508, 3.449)
    backward = (0.06, 0.12, 0.161, 2.61, 2.167, 0.662)
    # The paper adds noise to this ratio of GluN2B to GluN2A; here it has its mean.
    ratio = at_age(0.09993657672916968, 25.102347872464193, 0.9642137892004939, 0.5075183905839776)

    opened = 0
    for prefix, share, ahead, back in (("nmda_a_", 1.0, 1.0, 1.0), ("nmda_b_", ratio, 0.25, 0.23)):
        scheme = [
            (*pair, ahead * warm_forward * up, back * warm_backward * down)
            for pair, up, down in zip(pairwise(states), forward, backward, strict=True)
        ]
        n = markov_scheme(m, prefix, {"C0": round(15 * share / (1 + ratio))}, scheme)
        opened += n["O1"] + n["O2"]
    picosiemens = fitted(
        OUTER_CALCIUM,
        0.004477162852447629,
        2701.3929349701334,
        58.38819453272428,
        33.949463268365555,
    )
    return 1e-3 * picosiemens * opened


def gaba(m: Model, transmitter: Expression) -> Expression:
    """GABA-A receptors, which open with one or two bound. GABA comes with the glutamate."""
    warm_closing = at_temperature(
        0.19127068198185954, 32.16771140618756, -1.2798050197287802, 1.470692263981145
    )
    scheme = [
        ("C0", "C1", 0.02 * transmitter, 4.6),
        ("C1", "C2", 0.01 * transmitter, 9.2),
        ("C1", "O1", 3.3, 9.8 * warm_closing),
        ("C2", "O2", 10.6, 0.4 * warm_closing),
    ]
    n = markov_scheme(m, "gaba_", {"C0": 34}, scheme)
    return 0.035 * (n["O1"] + n["O2"])
