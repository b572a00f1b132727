"""Laws of marks, delays and clocks, one to a file. Each argument is a number or an expression."""

from .beta import Beta as Beta
from .binomial import Binomial as Binomial
from .categorical import Categorical as Categorical
from .empirical import Empirical as Empirical
from .exponential import Exponential as Exponential
from .fixed import Fixed as Fixed
from .gamma import Gamma as Gamma
from .geometric import Geometric as Geometric
from .gompertz import Gompertz as Gompertz
from .hazard import Hazard as Hazard
from .hypergeometric import Hypergeometric as Hypergeometric
from .inverse_gaussian import InverseGaussian as InverseGaussian
from .law import Law as Law
from .log_logistic import LogLogistic as LogLogistic
from .log_normal import LogNormal as LogNormal
from .negative_binomial import NegativeBinomial as NegativeBinomial
from .nested import Mixture as Mixture
from .nested import Never as Never
from .nested import Truncated as Truncated
from .normal import Normal as Normal
from .pareto import Pareto as Pareto
from .poisson import Poisson as Poisson
from .uniform import Uniform as Uniform
from .weibull import Weibull as Weibull
