"""Write sympy expressions in the order and grouping that a person would choose."""

import sympy as sp
from IPython.display import Markdown, display
from sympy.printing.latex import LatexPrinter

from coopofdma.symbolic.notation import f, gamma1, gamma2, plus

_ORDER = ("gamma", "mu", "beta", "lambda", r"\epsilon", "A", "s", "p", "q")
_SYMBOLS_A_LINE = 16


def arrange(expression: sp.Expr, *markers: sp.Symbol | tuple[sp.Symbol, ...]) -> sp.Expr:
    """Rewrite an expression as a sum of factored parts, one for each marker.

    A term of the expanded numerator joins the first marker (a symbol, or any of several) that it
    contains. The terms left over make a last part.
    """
    # sympy factors polynomials, so a symbol under a square root is written as a square meanwhile.
    rooted = {x.base for x in expression.atoms(sp.Pow) if x.base.is_Symbol and not x.exp.is_Integer}
    numerator, denominator = sp.fraction(
        sp.together(expression.xreplace({x: x**2 for x in rooted}))
    )
    rest, parts = sp.expand(numerator), []
    for marker in markers:
        rest, part = rest.as_independent(*sp.flatten([marker]), as_Add=True)
        parts.append(part)
    factored = (sp.factor(part / denominator) for part in [*parts, rest])
    return sp.Add(*factored).xreplace({gamma1 - 1: -gamma2} | {x: sp.sqrt(x) for x in rooted})


def _rank(factor: sp.Expr) -> tuple:
    """Order factors: weights, prices, gains, powers, roots, brackets, logarithms."""
    base, exponent = factor.as_base_exp()
    places = sorted(
        (next((i for i, x in enumerate(_ORDER) if s.name.startswith(x)), len(_ORDER)), s.name)
        for s in base.free_symbols
    )
    if not places or places[-1][0] <= _ORDER.index("beta"):
        return (0, places)
    return (
        4 if base.is_Function else 3 if base.is_Add else 1 if exponent.is_Integer else 2,
        places,
    )


def _terms(total: sp.Expr) -> list[sp.Expr]:
    """Order terms: a positive one leads; fractions and logarithms go before plain products."""

    def place(term: sp.Expr) -> tuple:
        factors = sorted(map(_rank, sp.Mul.make_args(term.as_coeff_Mul()[1])))
        inner = sorted(map(str, sp.Tuple(sp.denom(term), *term.atoms(sp.log)).free_symbols))
        last = any(x.name.startswith(("A", "R", r"\epsilon")) for x in term.free_symbols)
        size = len(term.free_symbols)
        return (size > 0, not inner, last, len(inner), inner, size, factors)

    terms = sorted(sp.Add.make_args(total), key=place)
    lead = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [lead, *(term for term in terms if term != lead)]


def _signed(text: str) -> str:
    return text if text.startswith("-") else f"+ {text}"


class _Printer(LatexPrinter):
    def _print_Add(self, expr: sp.Add, order: None = None) -> str:
        first, *others = map(self._print, _terms(expr))
        return " ".join([first, *map(_signed, others)])

    def _product(self, expr: sp.Expr) -> str:
        if expr.is_Add:
            return self._print(expr)
        factors = sorted(sp.Mul.make_args(expr), key=_rank)
        roots = [x for x in factors if x.is_Pow and x.exp == sp.S.Half]
        parts = []
        for x in factors:
            if x not in roots:
                parts.append(rf"\left({self._print(x)}\right)" if x.is_Add else self._print(x))
            elif x == roots[0]:
                parts.append(rf"\sqrt{{{' '.join(self._print(root.base) for root in roots)}}}")
        return " ".join(parts)

    def _print_Mul(self, expr: sp.Mul) -> str:
        negative = expr.could_extract_minus_sign()
        top, bottom = sp.fraction(-expr if negative else expr)
        if negative and top.is_Add and not all(x.is_positive for x in top.args):
            negative, top = False, -top  # (x - y) / z, rather than -(y - x) / z
        text = self._product(top)
        if bottom != 1:
            text = rf"\frac{{{text}}}{{{self._product(bottom)}}}"
        elif top.is_Add:
            text = rf"\left({text}\right)"
        return f"- {text}" if negative else text

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if expr.func == plus:
            return rf"\left({self._print(expr.args[0])}\right)^+"
        return super()._print_Function(expr, exp)


def latex(expression: sp.Basic) -> str:
    """Return the LaTeX of an expression."""
    return _Printer({"ln_notation": True, "fold_frac_powers": True}).doprint(expression)


def _lines(start: str, value: sp.Expr | list[sp.Expr], indent: str = r"\quad") -> list[str]:
    first, *others = map(latex, value if isinstance(value, list) else [value])
    return [f"{start} {first}", *(f"&{indent} {{}} {_signed(x)}" for x in others)]


def show(*rows: sp.Rel | tuple[str, sp.Expr | list[sp.Expr]], tag: str | None = None) -> None:
    """Display aligned rows, each a relation or a pair (LaTeX name, value), under a number.

    A value given as a list is a long sum, with one part on each line.
    """
    lines = []
    for row in rows:
        if isinstance(row, tuple):
            lines += _lines(f"{row[0]} &=", row[1])
        elif row.rhs.func == f:
            lines.append(rf"{latex(row.lhs)} &= f\Big(")
            for x, end in zip(row.rhs.args, (",", ",", r"\Big)"), strict=True):
                coefficient = _terms(x) if x.count(sp.Symbol) > _SYMBOLS_A_LINE else x
                lines += _lines(r"&\quad", coefficient, r"\qquad")
                lines[-1] += end
        else:
            sign = {"==": "=", "<=": r"\le", ">=": r"\ge"}.get(row.rel_op, row.rel_op)
            lines.append(f"{latex(row.lhs)} &{sign} {latex(row.rhs)}")
    body = r"\begin{aligned} " + r" \\[1ex] ".join(lines) + r" \end{aligned}"
    number = rf" \tag{{{tag}}}" if tag else ""
    # As Markdown, since Sphinx wraps LaTeX output of several rows in a way that misplaces the tag.
    display(Markdown(f"\\begin{{equation*}}\n{body}{number}\n\\end{{equation*}}"))
