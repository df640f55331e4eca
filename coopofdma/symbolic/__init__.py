"""The paper's optimality conditions in sympy, and the checks on them.

The derivations themselves are in the book's chapters. This package holds what they share: the
symbols, the Lagrangian, the equations as printed, and the comparison of one with the other.
"""

from coopofdma.symbolic.compare import Derivation, Mismatch
from coopofdma.symbolic.problem import conditions, kkt_residuals, lagrangian, rate_terms
from coopofdma.symbolic.typeset import arrange, show

__all__ = [
    "Derivation",
    "Mismatch",
    "arrange",
    "conditions",
    "kkt_residuals",
    "lagrangian",
    "rate_terms",
    "show",
]
