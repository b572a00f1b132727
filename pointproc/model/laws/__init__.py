"""Laws of marks, delays and clocks, one to a file. Each argument is a number or an expression."""

from .binomial import Binomial as Binomial
from .categorical import Categorical as Categorical
from .empirical import Empirical as Empirical
from .exponential import Exponential as Exponential
from .fixed import Fixed as Fixed
from .gamma import Gamma as Gamma
from .geometric import Geometric as Geometric
from .hazard import Hazard as Hazard
from .law import Law as Law
from .log_normal import LogNormal as LogNormal
from .normal import Normal as Normal
from .pareto import Pareto as Pareto
from .poisson import Poisson as Poisson
from .uniform import Uniform as Uniform
from .weibull import Weibull as Weibull
