"""Exact simulation of point processes, jump processes and piecewise deterministic processes."""

from . import graphs, models
from ._engine import VERSION as __version__
from .analysis.causes import causes
from .analysis.filtering import filter
from .analysis.fitting import fit
from .analysis.goodness import goodness_of_fit
from .analysis.likelihood import compensator, intensity, log_likelihood
from .analysis.objective import objective
from .analysis.penalties import L1, L2
from .analysis.posterior import sample
from .api import Model, methods, simulate
from .compiler.enclosure import bounds
from .errors import FormatError, ModelError, SimulationError
from .events import Events
from .formats.net import read_net
from .formats.sbml import read_sbml
from .formats.tables import read_events, read_graph, read_reports, read_trials
from .model.declarations import Bound
from .model.kernels import history, raised_cosines, steps
from .model.laws import (
    Beta,
    Binomial,
    Categorical,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Geometric,
    Gompertz,
    Hazard,
    Hypergeometric,
    InverseGaussian,
    LogLogistic,
    LogNormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Pareto,
    Poisson,
    Truncated,
    Uniform,
    Weibull,
)
from .model.reports import since_report
from .model.sums import sum
from .model.symbols import age, t
from .reports import Reports
from .simulation.ensemble import Ensemble
from .simulation.loading import load
from .simulation.run import Run
from .simulation.simulator import Simulator

__all__ = [
    "L1", "L2", "Beta", "Binomial", "Bound", "Categorical", "Empirical", "Ensemble", "Events",
    "Exponential", "Fixed", "FormatError", "Gamma", "Geometric", "Gompertz", "Hazard",
    "Hypergeometric", "InverseGaussian", "LogLogistic", "LogNormal", "Mixture", "Model",
    "ModelError", "NegativeBinomial", "Normal", "Pareto", "Poisson", "Reports", "Run",
    "SimulationError", "Simulator", "Truncated", "Uniform", "Weibull", "__version__", "age",
    "bounds", "causes", "compensator", "filter", "fit", "goodness_of_fit", "graphs", "history",
    "intensity", "load", "log_likelihood", "methods", "models", "objective", "raised_cosines",
    "read_events", "read_graph", "read_net", "read_reports", "read_sbml", "read_trials", "sample",
    "simulate", "since_report", "steps", "sum", "t",
]  # fmt: skip
