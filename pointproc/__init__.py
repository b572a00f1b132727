"""Exact simulation of point processes, jump processes and piecewise deterministic processes."""

from . import graphs, models
from .api import Model
from .errors import FormatError, ModelError, SimulationError
from .events import Events
from .formats.net import read_net
from .formats.sbml import read_sbml
from .formats.tables import read_events, read_graph
from .model.declarations import Bound
from .model.kernels import history, steps
from .model.laws import (
    Categorical,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Geometric,
    Hazard,
    LogNormal,
    Normal,
    Pareto,
    Poisson,
    Uniform,
    Weibull,
)
from .model.symbols import age, t
