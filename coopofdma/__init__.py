"""Power control for two-user cooperative OFDMA channels."""

from typing import TYPE_CHECKING

from ._lazy import load_on_use

if TYPE_CHECKING:
    from .baselines import constant_powers as constant_powers
    from .capacity import capacity_bound as capacity_bound
    from .channel import Channel as Channel
    from .feedback import Codebook as Codebook
    from .feedback import design_codebook as design_codebook
    from .files import read_channel as read_channel
    from .rates import Powers as Powers
    from .rates import RateBounds as RateBounds
    from .rates import RateTerms as RateTerms
    from .rates import classify as classify
    from .rates import rate_bounds as rate_bounds
    from .rates import rate_terms as rate_terms
    from .region import Region as Region
    from .region import rate_region as rate_region
    from .region import trace_region as trace_region
    from .solution import ConvergenceWarning as ConvergenceWarning
    from .solution import History as History
    from .solution import Multipliers as Multipliers
    from .solution import Schedule as Schedule
    from .solution import Solution as Solution
    from .solvers import best_rates as best_rates
    from .solvers import fair_rates as fair_rates
    from .solvers import least_power as least_power
    from .solvers import powers_at_prices as powers_at_prices
    from .solvers import solve as solve
else:
    __all__, __getattr__, __dir__ = load_on_use(__name__)

__version__ = "1.3.0"
