"""The solvers. `solve` is their one public entry."""

from .driver import solve

__all__ = ["solve"]
