"""Write sympy expressions in the order and grouping that a person would choose."""

import re

import sympy as sp
from IPython.display import Markdown, display
from sympy.printing.latex import LatexPrinter

from coopofdma.symbolic.notation import f, gamma1, gamma2, plus

_ORDER = ("gamma", "mu", "beta", "lambda", r"\epsilon", "A", "s", "p", "q")
_LINE = 43  # how many characters fit across a phone
_LONG_PRODUCT = 32  # a longer one breaks before its last bracket
_LAST_BRACKET = re.compile(r" (?=\\left\([^()]*\)$)")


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


def _width(text: str) -> int:
    """About how many characters wide a term's LaTeX is. The parts of a fraction meet at }{."""
    text = re.sub(r"[-+=]|\\(le|ln|quad|sqrt)\b", "...", re.sub(r"\\left|\\right", "", text))
    top, *below = (len(re.findall(r"\\[a-z]+|[^\s{}_^&]", part)) for part in text.split("}{"))
    return max([top, *(3 + size for size in below)])  # the term's sign stands before both


def _pieces(value: sp.Expr, start: str = "", end: str = "") -> list[str]:
    """The LaTeX of a value between `start` and `end`, cut wherever a line may end."""
    if isinstance(value, plus):
        return _pieces(value.args[0], rf"{start} \bigg(\!", rf"\bigg)^+{end}")
    first, *others = map(latex, _terms(value) if isinstance(value, sp.Add) else [value])
    pieces = []
    for term in [f"{start} {first}".replace("+ -", "-"), *map(_signed, others)]:
        most, *last = _LAST_BRACKET.split(term) if _width(term) > _LONG_PRODUCT else [term]
        pieces += [most, *(rf"\times {bracket}" for bracket in last)]
    return [*pieces[:-1], pieces[-1] + end]


def _parts(row: sp.Rel | tuple[str, sp.Expr | list[sp.Expr]]) -> list[list[str]]:
    """The pieces of a row, in groups that each start a line."""
    if isinstance(row, tuple):
        first, *others = row[1] if isinstance(row[1], list) else [row[1]]
        return [[row[0], *_pieces(first, "&=")], *(_pieces(x, r"\quad {} +") for x in others)]
    sign = {"==": "&=", "<=": r"&\le", ">=": r"&\ge"}.get(row.rel_op, f"&{row.rel_op}")
    if row.rhs.func != f:
        return [_pieces(row.lhs) + _pieces(row.rhs, sign)]
    ends = zip(row.rhs.args, (",", ",", r"\big)"), strict=True)
    return [[latex(row.lhs), rf"{sign} f\big("], *(_pieces(x, r"\;", end) for x, end in ends)]


def show(*rows: sp.Rel | tuple[str, sp.Expr | list[sp.Expr]], tag: str | None = None) -> None:
    """Display aligned rows, each a relation or a pair (LaTeX name, value), under a number.

    A value given as a list is a sum whose parts each start a line. Lines break to fit a phone.
    """
    lines: list[list[str]] = []
    for first, *others in (part for row in rows for part in _parts(row)):
        lines.append([first])
        for piece in others:
            if sum(map(_width, [*lines[-1], piece])) > _LINE - 2 * len(tag or ""):
                lines.append([] if piece.startswith("&") else [r"\quad {}"])
            lines[-1].append(piece)
    texts = [" ".join(line) for line in lines]
    if len(lines) > len(rows):  # there is no room to align the signs
        texts = ["&" + text.replace("&", "") for text in texts]
    body = r"\begin{aligned} " + r" \\[1ex] ".join(texts) + r" \end{aligned}"
    number = rf" \tag{{{tag}}}" if tag else ""
    # As Markdown, since Sphinx wraps LaTeX output of several rows in a way that misplaces the tag.
    display(Markdown(f"\\begin{{equation*}}\n{body}{number}\n\\end{{equation*}}"))
