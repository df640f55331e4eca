"""Compare derived equations with the printed ones, exactly."""

import sympy as sp
from IPython.display import Markdown

from coopofdma.symbolic.notation import A_IN_FULL, A, f, gamma1, gamma2, plus
from coopofdma.symbolic.printed import PRINTED
from coopofdma.symbolic.typeset import show


class Mismatch(AssertionError):
    """A derived equation differs from the one that the paper prints."""


def _same(ours: sp.Basic, theirs: sp.Basic) -> bool:
    if ours.is_Relational or theirs.is_Relational or plus in (ours.func, theirs.func):
        return ours.func == theirs.func and all(map(_same, ours.args, theirs.args))
    if f in (ours.func, theirs.func):
        # Scaling a, b and c together keeps the roots, and keeps their order if a keeps its sign.
        return (
            ours.func == theirs.func
            and bool((ours.args[0] / theirs.args[0]).is_positive)
            and all(
                _same(x * theirs.args[0], y * ours.args[0])
                for x, y in zip(ours.args[1:], theirs.args[1:], strict=True)
            )
        )
    numerator = sp.numer(sp.together(ours - theirs))
    return sp.expand(numerator.xreplace({A: A_IN_FULL, gamma2: 1 - gamma1})) == 0


class Derivation:
    """The equations derived so far, by the paper's numbers: `derivation["22"]`."""

    def __init__(self) -> None:
        self._derived: dict[str, tuple[sp.Rel, ...]] = {}
        self._verdicts: dict[str, str] = {}

    def __getitem__(self, number: str) -> sp.Rel | tuple[sp.Rel, ...]:
        """Return a derived equation, or the pair for k = 1, 2."""
        relations = self._derived[number]
        return relations[0] if len(relations) == 1 else relations

    def check(self, number: str, *derived: sp.Rel, given: dict | None = None) -> None:
        """Display and keep `derived`, or raise Mismatch unless it is the printed equation.

        Each side's difference must expand to zero, given (20), gamma1 + gamma2 = 1 and any
        substitutions in `given`. Pass two relations for an equation stated for k = 1, 2.
        """
        if number not in PRINTED:
            raise ValueError(f"No equation {number!r} to check. Choose from {', '.join(PRINTED)}.")
        printed = PRINTED[number]
        if len(derived) != len(printed) or not all(
            _same(ours.subs(given or {}), theirs.subs(given or {}))
            for ours, theirs in zip(derived, printed, strict=True)
        ):
            raise Mismatch(f"({number}) is printed as {printed}, but derived as {list(derived)}.")
        self._derived[number] = derived
        self._verdicts[number] = "agrees"
        if given:
            conditions = ", ".join(f"${sp.latex(x)} = {sp.latex(y)}$" for x, y in given.items())
            self._verdicts[number] += f", given {conditions}"
        show(*derived, tag=number)

    def table(self, first: int, last: int) -> Markdown:
        """Tabulate the verdicts from (first) to (last). Raise Mismatch if one is not derived."""
        rows = ["| Equation | Kind | Powers in it | Derived against printed |", "|---|---|---|---|"]
        for number in (number for number in PRINTED if first <= int(number[:2]) <= last):
            if number not in self._derived:
                raise Mismatch(f"({number}) has not been derived.")
            relations = sp.Tuple(*self._derived[number])
            kind = "equality" if relations[0].is_Equality else "inequality"
            kind = "quadratic root" if relations.has(f) else kind
            kind = "waterfilling" if relations.has(plus) else kind
            powers = sorted(x.name for x in relations.free_symbols if x.name[0] in "pA")
            rows.append(
                f"| ({number}) | {kind} | ${', '.join(powers)}$ | {self._verdicts[number]} |"
            )
        return Markdown("\n".join(rows))
