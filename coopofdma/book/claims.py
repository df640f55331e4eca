"""Verdicts on the paper's claims: how a chapter records them, and the words that show them."""

import dataclasses
import html
from collections.abc import Mapping
from typing import Any

from .parameters import refuse_unknown
from .prose import say
from .records import VERDICTS, check_name, hide, in_build, record
from .scenario import Scenario

#: Each kind of claim, and its name on a page. Whatever is said of every channel is stored as a
#: "theorem". A page does not call it that, since the paper gives the name to one statement only.
KINDS = {
    "theorem": "Mathematical statement",
    "observation": "Observation",
    "speed": "Claim of speed",
}
SEEN = ("seen", "seen in part", "not seen")  # what an observation has in place of `VERDICTS`
UNDECIDED, UNTESTED = "undecided", "not tested"
UNBROKEN, BROKEN = "no counter-example", "counter-example found"
OURS, YOURS = "in our reconstruction", "in your scenario"
CHOSEN = "on a grid that we chose to fit the paper's description"

Record = Mapping[str, Any]  # a claim, as `book.claim` records it


def verdict(*parts: bool) -> str:
    """Return "holds" if all parts are true, "does not hold" if none is, else "holds in part"."""
    if not parts:
        raise ValueError("A verdict needs at least one condition.")
    return VERDICTS[0 if all(parts) else 1 if any(parts) else 2]


def claim(
    name: str,
    claim: str,
    *,
    where: str,
    criterion: str,
    measured: str,
    verdict: str,
    timing: bool = False,
    kind: str | None = None,
    cases: int | None = None,
    undecided: bool = False,
    code: str = "",
    scenario: Scenario | None = None,
    repair: str | None = None,
    chosen: bool = False,
    counted_with: str | None = None,
    mended: bool = False,
    anchored: bool = True,
) -> None:
    """Record and show the verdict on one of the paper's claims, and glue it as `<name>-verdict`.

    Args:
        name, claim, where: Its id, its statement in one line, and its place in the paper.
        criterion, measured: The test and its result. All texts are Markdown.
        verdict: What `verdict` gives.
        timing: Whether it rests on measured times. `build --check` then does not compare it.
        kind: `"theorem"` for a mathematical statement, `"observation"` or `"speed"`. It chooses
            the words on the page.
        cases: In how many cases the test could have failed. With 0 the claim is "not tested".
        undecided: Whether sampling error could change the verdict.
        code: The Python that judged it, to be shown folded.
        scenario: What it was measured on, so that the page can say whose setting that is.
        repair: What had to be changed in a mathematical statement before it was tested.
        chosen: Whether it was measured on a grid that was chosen to show it.
        counted_with: The id of another test of the same statement. The tally counts the two as one.
        mended: Whether it was tested with R2 ≥ 0 added to the paper's problem (14), which omits it.
        anchored: Whether links to the claim land on this verdict. If not, the chapter itself sets
            the anchor `claim-<name>`, as it would above a paragraph that explains the verdict.
    """
    check_name("claim", name)
    refuse_unknown("verdict", [verdict], VERDICTS)
    refuse_unknown("kind", [] if kind is None else [kind], KINDS)
    if cases is not None and cases < 0:
        raise ValueError(f"cases counts what could have failed, so it is 0 or more, not {cases}.")
    fields = {  # claims.json is made of these: add to them, but change none
        "claim": claim,
        "where": where,
        "criterion": criterion,
        "measured": measured,
        "verdict": verdict,
        "timing": timing,
        "kind": kind,
        "cases": None if cases is None else int(cases),
        "finding": finding(kind, verdict, cases, undecided),
        "repair": repair,
        "chosen": chosen,
        "counted_with": counted_with,
        "mended": mended,
        "setting": _whose(scenario) if scenario else "",
        "code": code,
    }
    record("claim", name, **fields)
    hide(f"{name}-verdict", repr(verdict))
    # Sphinx links only to its own labels. It drops one that stands before HTML, so the id is ours.
    label = f"({anchor(name)})=\n" if anchored and in_build() else ""
    say(label + box(fields, name=name if anchored else ""))


def _whose(scenario: Scenario) -> str:
    """The words for a setting: ours, unless a file or a chapter's parameter has changed it."""
    ours, settings = Scenario(), [field.name for field in dataclasses.fields(Scenario)]
    unchanged = all(getattr(scenario, name) == getattr(ours, name) for name in settings)
    return OURS if unchanged else YOURS


def robustness(name: str, *, seeds: Mapping[Any, str], settings: Mapping[str, str]) -> None:
    """Record the verdicts on claim `name` under other seeds and other settings, each by its label.

    Either mapping may be empty, as `seeds` is where nothing is random.
    """
    refuse_unknown("verdict", [*seeds.values(), *settings.values()], VERDICTS)
    record("robustness", name, seeds={str(k): v for k, v in seeds.items()}, settings={**settings})


def finding(kind: str | None, verdict: str, cases: int | None, undecided: bool) -> str:
    """What may be said of a claim. One of no kind has only its verdict."""
    if cases == 0:
        return UNTESTED
    if undecided:
        return UNDECIDED
    if kind == "theorem":
        counted = f" in {cases:,} case{'s' * (cases != 1)}" if cases else ""
        return UNBROKEN + counted if verdict == VERDICTS[0] else BROKEN
    return SEEN[VERDICTS.index(verdict)] if kind else verdict


def changes(claim: Record) -> str:
    """What we changed before we tested a claim, in words. It is empty if we changed nothing."""
    made = {"problem (14) mended": claim["mended"], "a small repair": claim["repair"]}
    return " and ".join(words for words, is_made in made.items() if is_made)


def qualifier(claim: Record) -> str:
    """What a finding depends on: our changes to a mathematical statement, or else the setting."""
    if claim["kind"] == "theorem":
        return f", tested with {changes(claim)}" if changes(claim) else ", tested as printed"
    setting = CHOSEN if claim["chosen"] else claim["setting"]
    place = f" {setting}" if setting and claim["kind"] else ""
    return f"{place} with our code" if claim["kind"] == "speed" else place


def without_cases(words: str) -> str:
    """A finding without its count of cases, so that like findings can be tallied."""
    return UNBROKEN if words.startswith(UNBROKEN) else words


def badge(words: str, text: str) -> str:
    """`text` in the colour of the finding `words`."""
    return f'<span class="verdict {without_cases(words).replace(" ", "-")}">{text}</span>'


def anchor(name: str) -> str:
    """The id of the place where links to a claim land."""
    return f"claim-{name.replace('_', '-')}"


def box(claim: Record, *more: str, name: str = "") -> str:
    """One line that unfolds, in Jupyter and on the site, with paragraphs `more` and an anchor."""
    words, kind = claim["finding"], claim["kind"]
    line = badge(words, f"<strong>{without_cases(words).capitalize()}</strong>")
    statement = html.escape(claim["claim"])
    line += f" {statement} <em>(with {changes(claim)})</em>" if changes(claim) else f" {statement}"
    place = f' id="{anchor(name)}"' if name else ""
    paragraphs = [
        f'<details class="claim"{place}><summary>{line}</summary>',
        f"**{KINDS.get(kind, 'Claim')}** ({claim['where']}). {claim['claim']}",
        *([f"*Repair:* {claim['repair']}"] if claim["repair"] else []),
        f"*Criterion:* {claim['criterion']}",
        f"*Measured:* {claim['measured']}{' It rests on timing.' * claim['timing']}",
        f"*Verdict:* **{words.capitalize()}**{qualifier(claim)}.",
        *more,
    ]
    if claim["code"]:
        title = "The code that judged it"  # a screen reader must tell it from its neighbours
        summary = f'<details><summary aria-label="{title}: {statement}">{title}</summary>'
        paragraphs += [summary, f"```python\n{claim['code']}\n```", "</details>"]
    return "\n\n".join([*paragraphs, "</details>"])
