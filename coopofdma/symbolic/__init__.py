"""What the chapters' derivations share: the paper's symbols and equations, and checks on them."""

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
