"""A random clock that runs while a condition holds, with its law from `scipy.stats`."""

import numpy as np
from differential.references import Compensator, windows
from differential.scripts import Law
from scipy import stats

import pointproc as pp


def waiting_law(drawing, mean, unit):
    """A law for pointproc, and its cumulative hazard in the plain units from SciPy."""
    shape, scale = drawing.real(0.7, 3), drawing.number(mean) * unit
    law, reference = drawing.pick(
        (Law("Exponential", 1 / scale), stats.expon(scale=mean)),
        (Law("Hazard", 1 / scale), stats.expon(scale=mean)),
        (Law("Weibull", shape, scale), stats.weibull_min(shape, scale=mean)),
        (Law("Gamma", shape, scale / shape), stats.gamma(shape, scale=mean / shape)),
        (Law("Hazard", 2 * pp.age / scale**2), stats.weibull_min(2, scale=mean)),
    )
    return law, lambda ages: -reference.logsf(ages)


def conditional_clock(drawing, condition, changes, end, unit, over=None):
    """Declares the clock `probe`, and gives its compensator up to any end."""
    enabled, memory = windows(*changes, end), drawing.pick("restart", "resume")
    lengths = enabled[:, 1] - enabled[:, 0] if len(enabled) else np.array([end])
    mean = lengths.mean() if len(lengths) > 5 else lengths.sum() / 20
    law, cumulative = waiting_law(drawing, float(f"{mean * drawing.spread(0.1, 1):.3g}"), unit)
    drawing.declare("clock", "probe", law, when=condition, memory=memory, over=over)
    return lambda end: Compensator(cumulative, end, 0.0, True, enabled, memory == "restart")
