"""Small models and measurements that the tests of clocks share."""

import numpy as np
import sympy as sp

import pointproc as pp

INTEGRATING = ["direct", "nrm"]
QUEUEING = ["frm", "next_to_fire", "hierarchical", "coevolve", "ogata"]
METHODS = INTEGRATING + QUEUEING


def one_shot(law, m=None, when=sp.true, **options):
    """Adds a clock that fires once, and notes the time."""
    m = m or pp.Model()
    done, at = m.count("done", 0), m.variable("at", 0)
    m.clock("ring", law, {done: 1, at: pp.t}, when=sp.Eq(done, 0) & when, **options)
    return m


def firing_times(m, method, runs=4000, t_end=np.inf):
    """The time of the one shot in each run, or infinity."""
    final = m.compile(method).ensemble(t_end, runs=runs, seed=1).final
    return np.where(final["done"] == 1, final["at"], np.inf)
