"""The paper's claims, each as a function from results to a verdict. See docs/claims.md.

The chapter that tests a claim and the chapter that tries other fading call the same function, so a
criterion exists once. Where the paper gives no number, the threshold is our reading of its words.
A threshold is set before the measurement and does not follow it: a claim that fails is a finding.
"""

import ast
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, ParamSpec

import numpy as np

from .. import claims
from ..records import VERDICTS
from ..scenario import Scenario

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Result:
    """What a criterion found.

    Attributes:
        measured: The values, in words.
        cases: How many cases could have failed.
        met: Whether each condition is met.
        margins: In place of `met`, how far each value lies on the good side of its threshold.
            Sampling error and a statement's closest call are read from these.
    """

    measured: str
    cases: int | np.integer
    met: Iterable[bool | np.bool_] = ()
    margins: Iterable[float] = ()


@dataclass(frozen=True)
class Claim:
    """One statement of the paper, its test, and which of the test's conditions were met."""

    name: str
    where: str
    claim: str
    criterion: str
    kind: str
    timing: bool
    repair: str | None
    judge: Callable[..., Result]
    measured: str
    cases: int
    met: list[bool]
    margins: tuple[float, ...]
    undecided: bool = False
    counted_with: str | None = None
    mended: bool = False

    @property
    def verdict(self) -> str:
        """A claim that is not tested has the one verdict that neither upholds nor denies it."""
        if self.cases == 0:
            return VERDICTS[1]
        return claims.verdict(*([all(self.met)] if self.kind == "theorem" else self.met))

    @property
    def finding(self) -> str:
        return claims.finding(self.kind, self.verdict, self.cases, self.undecided)

    def with_errors(self, errors: Iterable[float]) -> "Claim":
        """The claim, given the half-width of each margin's 95% interval."""
        errors = tuple(errors)
        conditions = zip(self.met, self.margins, errors, strict=True)
        sure = [met for met, margin, error in conditions if abs(margin) >= error]
        # Once one condition surely is met and one surely is not, the rest cannot matter.
        undecided = len(sure) < len(errors) and len(set(sure)) < 2
        widths = listed(f"±{max(100 * e, 0.01):.{1 if e > 0.005 else 2}f}" for e in errors)
        note = (
            f" The 95% interval{'s are' if len(errors) > 1 else ' is'} {widths} percentage points."
        )
        return replace(self, undecided=undecided, measured=self.measured + note * bool(self.cases))

    def show(
        self,
        scenario: Scenario | None = None,
        how: str = "",
        chosen: bool = False,
        anchored: bool = True,
    ) -> None:
        """Display the claim and record it. `how` adds to what was measured. See `book.claim`."""
        claims.claim(
            self.name,
            self.claim,
            where=self.where,
            criterion=self.criterion,
            measured=f"{self.measured} {how}".strip(),
            verdict=self.verdict,
            timing=self.timing,
            kind=self.kind,
            cases=self.cases,
            undecided=self.undecided,
            code=_listing(self.judge),
            scenario=scenario,
            repair=self.repair,
            chosen=chosen,
            counted_with=self.counted_with,
            mended=self.mended,
            anchored=anchored,
        )


def criterion(
    name: str, kind: str, where: str, *, timing: bool = False, mended: bool = False
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Claim]]:
    """Make a function the test of a claim.

    Its docstring's first paragraph is the claim, and the second the criterion. A statement
    that needs a repair has a third, which starts with "Repair: ". `book.claim` explains the rest.
    """

    def decorate(judge: Callable[Arguments, Result]) -> Callable[Arguments, Claim]:
        claim, words, *rest = (" ".join(x.split()) for x in str(judge.__doc__).split("\n\n"))
        repair = next((x.removeprefix("Repair: ") for x in rest if x.startswith("Repair: ")), None)

        @functools.wraps(judge)
        def test(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Claim:
            result = judge(*args, **kwargs)
            margins = tuple(map(float, result.margins))
            met = [bool(met) for met in result.met] or [margin >= 0 for margin in margins]
            return Claim(
                name=name,
                where=where,
                claim=claim,
                criterion=words,
                kind=kind,
                timing=timing,
                repair=repair,
                mended=mended,
                judge=judge,
                measured=result.measured,
                cases=int(result.cases),
                met=met,
                margins=margins,
            )

        return test

    return decorate


def record_runs(
    seeds: Mapping[int, Iterable[Claim]], settings: Mapping[str, Iterable[Claim]]
) -> None:
    """Record each claim's verdicts in other runs. A run that could not decide it is left out."""
    found: dict[str, dict[str, dict]] = {}
    for what, runs in (("seeds", seeds), ("settings", settings)):
        for label, run in runs.items():
            for claim in run:
                verdicts = found.setdefault(claim.name, {"seeds": {}, "settings": {}})
                if claim.cases and not claim.undecided:
                    verdicts[what][label] = claim.verdict
    for name, verdicts in found.items():
        claims.robustness(name, **verdicts)


def percent(*fractions: float) -> str:
    """Fractions as a list of percentages, to two digits below 10 %."""
    rounded = (round(x, 6) + 0.0 for x in fractions)  # adding 0 drops the sign of -0
    return ", ".join(f"{x:.0%}" if abs(x) >= 0.0995 else f"{100 * x:.2g}%" for x in rounded)


def listed(items: Iterable[object]) -> str:
    """Items as a sentence lists them: "a, b and c"."""
    words = [*map(str, items)]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _listing(judge: Callable[..., object]) -> str:
    """The source of `judge` and of what it uses, so that the code on the page cannot go stale."""
    try:
        definitions = _definitions(inspect.getsource(inspect.getmodule(judge) or judge))
    except (OSError, TypeError):  # a notebook has no file
        definitions = {}
    if judge.__name__ not in definitions:
        return inspect.getsource(judge)
    names = [judge.__name__]
    for name in names:  # the list grows as it is read
        names += [x for x in definitions[name].uses if x in definitions and x not in names]
    return "\n\n".join(definitions[name].text for name in names)


class _Definition(NamedTuple):
    """A function, a method or a constant."""

    text: str  # its source, without decorators
    uses: list[str]  # the names in that source, each once


@functools.cache
def _definitions(source: str) -> dict[str, _Definition]:
    """What a module with this source defines, by name."""
    lines, body = source.splitlines(), ast.parse(source).body
    methods = [part for node in body if isinstance(node, ast.ClassDef) for part in node.body]
    found = {}
    for node in body + methods:
        if isinstance(node, ast.FunctionDef | ast.Assign):
            name = node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node.targets[0])
            text = textwrap.dedent("\n".join(lines[node.lineno - 1 : node.end_lineno]))
            parts = ast.walk(ast.parse(text))
            used = (getattr(part, "id", "") or getattr(part, "attr", "") for part in parts)
            found[name] = _Definition(text, uses=list(dict.fromkeys(used)))
    return found
