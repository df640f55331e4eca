"""The solvers. docs/architecture.md gives the job of each file, and an order to read them in."""

from .driver import solve
from .mixing.questions import best_rates, fair_rates, least_power
from .priced import powers_at_prices

__all__ = ["best_rates", "fair_rates", "least_power", "powers_at_prices", "solve"]
