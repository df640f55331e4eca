"""Power control for two-user cooperative OFDMA channels."""

from typing import TYPE_CHECKING

from ._lazy import load_on_use

if TYPE_CHECKING:
    from .baselines import constant_powers
    from .capacity import capacity_bound
    from .channel import Channel
    from .comparison import Comparison, compare
    from .feedback import Codebook, design_codebook
    from .files import read_channel
    from .rates import Powers, RateBounds, RateTerms, classify, rate_bounds, rate_terms
    from .region import Region, rate_region, trace_region
    from .schedule import Schedule
    from .scoring import Score, score
    from .solution import ConvergenceWarning, History, Multipliers, Solution
    from .solvers import best_rates, fair_rates, least_power, powers_at_prices, solve
else:
    __getattr__, __dir__ = load_on_use(
        __name__,
        {
            ".baselines": ["constant_powers"],
            ".capacity": ["capacity_bound"],
            ".channel": ["Channel"],
            ".comparison": ["Comparison", "compare"],
            ".feedback": ["Codebook", "design_codebook"],
            ".files": ["read_channel"],
            ".rates": [
                "Powers",
                "RateBounds",
                "RateTerms",
                "classify",
                "rate_bounds",
                "rate_terms",
            ],
            ".region": ["Region", "rate_region", "trace_region"],
            ".schedule": ["Schedule"],
            ".scoring": ["Score", "score"],
            ".solution": ["ConvergenceWarning", "History", "Multipliers", "Solution"],
            ".solvers": ["best_rates", "fair_rates", "least_power", "powers_at_prices", "solve"],
        },
    )

__version__ = "1.4.0"
__all__ = [
    "Channel",
    "Codebook",
    "Comparison",
    "ConvergenceWarning",
    "History",
    "Multipliers",
    "Powers",
    "RateBounds",
    "RateTerms",
    "Region",
    "Schedule",
    "Score",
    "Solution",
    "best_rates",
    "capacity_bound",
    "classify",
    "compare",
    "constant_powers",
    "design_codebook",
    "fair_rates",
    "least_power",
    "powers_at_prices",
    "rate_bounds",
    "rate_region",
    "rate_terms",
    "read_channel",
    "score",
    "solve",
    "trace_region",
]
