"""Power control for two-user cooperative OFDMA channels."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# Names load on first use, so that `coopofdma --help` waits for neither numpy nor numba.
_HOMES = {
    "channel": ["Channel"],
    "files": ["read_channel"],
    "rates": ["Powers", "RateBounds", "RateTerms", "classify", "rate_bounds", "rate_terms"],
    "solution": ["ConvergenceWarning", "History", "Multipliers", "Solution"],
    "solvers": ["solve"],
    "region": ["Region", "rate_region", "trace_region"],
    "baselines": ["constant_powers"],
    "feedback": ["Codebook", "design_codebook"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
