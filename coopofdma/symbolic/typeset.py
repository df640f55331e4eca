"""Write sympy expressions in the order and grouping that a person would choose."""

import re
from typing import TypeAlias

import sympy as sp
from IPython.display import Markdown, display
from sympy.printing.latex import LatexPrinter

from coopofdma.symbolic.notation import f, gamma1, gamma2, plus

_ORDER = ("gamma", "mu", "beta", "lambda", r"\epsilon", "A", "s", "p", "q")

#: A place where a line ends on a phone. It shows as nothing, and the site's script acts on it.
PHONE_BREAK = r"\hspace{0pt}"
_DESKTOP, _PHONE = 80, 38  # how many characters fit across each, with the equation's number
_NEW_LINE, _INDENT = r" \\[1ex] ", r"\quad {}"
_LAST_BRACKET = re.compile(r" (?=\\left\([^()]*\)$)")
_COEFFICIENTS = (r"\kappa_2", r"\kappa_1", r"\kappa_0")  # the book's names for the arguments of f

Row: TypeAlias = sp.Rel | tuple[str, sp.Expr | list[sp.Expr]]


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
    """About how many characters wide a term's LaTeX is."""
    text = re.sub(r"\\left|\\right", "", text)
    text = re.sub(r"[-+=]|\\(le|ln|quad|sqrt)\b", "...", text)  # each is about three wide
    top, *below = (len(re.findall(r"\\[a-z]+|[^\s{}_^&]", part)) for part in text.split("}{"))
    return max([top, *(3 + size for size in below)])  # a fraction's sign stands before both parts


def _pieces(value: sp.Expr, start: str = "", end: str = "") -> list[str]:
    """The LaTeX of a value between `start` and `end`, cut before each term."""
    if isinstance(value, plus):
        return _pieces(value.args[0], rf"{start} \bigg(\!", rf"\bigg)^+{end}")
    first, *others = map(latex, _terms(value) if isinstance(value, sp.Add) else [value])
    pieces = [f"{start} {first}".replace("+ -", "-"), *map(_signed, others)]
    return [*pieces[:-1], pieces[-1] + end]


def _parts(row: Row) -> list[list[str]]:
    """The pieces of a row, in groups that each start a line. An & stands before each sign."""
    if isinstance(row, tuple):
        name, value = row
        first, *others = value if isinstance(value, list) else [value]
        return [[name, *_pieces(first, "&=")], *(_pieces(x, f"&{_INDENT} +") for x in others)]
    sign = {"==": "&=", "<=": r"&\le", ">=": r"&\ge"}.get(row.rel_op, f"&{row.rel_op}")
    if row.rhs.func != f:
        return [_pieces(row.lhs) + _pieces(row.rhs, sign)]
    root = [latex(row.lhs), f"{sign} f({', '.join(_COEFFICIENTS)})"]
    named = zip(_COEFFICIENTS, row.rhs.args, strict=True)
    return [root, *([name, *_pieces(coefficient, "&=")] for name, coefficient in named)]


def _wrap(pieces: list[str], room: int) -> list[list[str]]:
    """Fill lines with pieces. Each line after the first leaves room for an indent."""
    lines = [pieces[:1]]
    for piece in pieces[1:]:
        indent = _width(_INDENT) if len(lines) > 1 else 0
        if indent + sum(map(_width, [*lines[-1], piece])) > room:
            lines.append([])
        lines[-1].append(piece)
    return lines


def _for_a_phone(line: list[str], room: int) -> str:
    """Join a line, and mark where a phone breaks it: between terms, or before a last bracket."""
    pieces = []
    for term in line:
        most, *last = _LAST_BRACKET.split(term) if _width(term) > room else [term]
        pieces += [most, *(rf"\times {bracket}" for bracket in last)]
    return f" {PHONE_BREAK} ".join(" ".join(part) for part in _wrap(pieces, room))


def _lines(pieces: list[str], tag: str) -> list[str]:
    """The lines that the pieces take on a desktop."""
    number = 2 * len(tag)
    first, *others = _wrap(pieces, _DESKTOP - number)
    lines = [first, *([f"&{_INDENT} {start}", *rest] for start, *rest in others)]
    return [_for_a_phone(line, _PHONE - number) for line in lines]


def show(*rows: Row, tag: str | None = None) -> None:
    """Display aligned rows, each a relation or a pair (LaTeX name, value), under a number.

    A value given as a list is a long sum, whose parts each start a line. A quadratic's root `f`
    gets a line for each coefficient. Lines break to fit a desktop, and on the site also a phone.
    """
    lines = [line for row in rows for part in _parts(row) for line in _lines(part, tag or "")]
    if any(PHONE_BREAK in line for line in lines):  # a phone has no room to align the signs
        lines = ["&" + line.replace("&", "") for line in lines]
    body = r"\begin{aligned} " + _NEW_LINE.join(lines) + r" \end{aligned}"
    number = rf" \tag{{{tag}}}" if tag else ""
    # As Markdown, since Sphinx wraps LaTeX output of several rows in a way that misplaces the tag.
    display(Markdown(f"\\begin{{equation*}}\n{body}{number}\n\\end{{equation*}}"))
