"""The book's tally of the paper's claims: claims.json, the summary and the page of all claims."""

from collections import Counter
from pathlib import Path

from ..book import claims as shown
from ..book.claims import BROKEN, SEEN, UNBROKEN, UNDECIDED, UNTESTED, Record
from ..book.myst import to_myst
from ..book.records import VERDICTS
from .pages import Book

_ONLY_SHOWN = ("setting", "code")  # recorded for the pages, and not for claims.json
# `build --only` may keep a run of an earlier release, whose claims lack the fields added since.
_ADDED = {"counted_with": None, "mended": False}
_ORDER = UNBROKEN, BROKEN, *SEEN, *VERDICTS, UNDECIDED, UNTESTED
_PLURALS = {
    "theorem": "Mathematical statements",
    "observation": "Observations",
    "speed": "Claims of speed",
}


def claims(book: Book) -> list[Record]:
    """The entries of claims.json."""
    return [{k: v for k, v in claim.items() if k not in _ONLY_SHOWN} for claim in _entries(book)]


def verdict_summary(book: Book) -> str:
    """How many claims of each group got each finding."""
    lines = []
    for title, group in _groups(book).items():
        worst_last = sorted(group, key=lambda claim: VERDICTS.index(claim["verdict"]))
        findings = {_statement(x): x["finding"] for x in worst_last}
        count = Counter(map(shown.without_cases, findings.values()))
        badges = (shown.badge(x, f"{x}: {count[x]}") for x in _ORDER if count[x])
        lines.append(f"- {title}: {' '.join(badges)}")
    if not lines:
        return "This build tested no claims."
    return "Verdicts on what the paper says:\n\n" + "\n".join(lines)


def claims_table(book: Book) -> str:
    """For each group, a list of verdicts and claims, and under it the tests, folded.

    It is a list because a table's columns leave a claim no room on a phone.
    """
    parts = []
    for title, group in _groups(book).items():
        boxes = "\n\n".join(to_myst(shown.box(claim, *_survival(claim))) for claim in group)
        fold = f"````{{dropdown}} The tests: {title.replace('**', '').lower()}\n{boxes}\n````"
        parts += [title, "\n".join(map(_item, group)), fold]
    return "\n\n".join(parts)


def _item(claim: Record) -> str:
    """A claim's line in its list, with the link to its evidence."""
    words = shown.without_cases(claim["finding"])
    link = f"{{ref}}`{claim['where']} <{shown.anchor(claim['id'])}>`"
    text = f'{shown.badge(words, words)} {claim["claim"]} (<span class="evidence">{link}</span>)'
    if claim["repair"]:
        text += f"<br>*Repair:* {claim['repair']}"
    if claim["counted_with"]:
        text += "<br>*This is a second test of one statement, which we count once.*"
    return f"- {to_myst(' '.join(text.split()))}"


def _statement(claim: Record) -> str:
    """The id of what a claim tests. Two tests of one statement have the same."""
    return claim["counted_with"] or claim["id"]


def _entries(book: Book) -> list[Record]:
    tried = book.find("robustness")
    return [
        {"id": name, **claim, "chapter": Path(doc).name}
        | {field: value for field, value in _ADDED.items() if field not in claim}
        | {"robustness": tried[name][1] if name in tried else None}
        | ({"setting": shown.YOURS} if book.scenario else {})
        for name, (doc, claim) in book.find("claim").items()
    ]


def _groups(book: Book) -> dict[str, list[Record]]:
    """The claims whose findings carry the same weight, under a title that says what weight.

    Of the mathematical statements, those that stand come first, and the least changed lead.
    """
    entries, kinds = _entries(book), [*_PLURALS, None]
    refuted = {_statement(claim) for claim in entries if claim["finding"] == BROKEN}

    def rank(claim: Record) -> tuple[int, bool, bool, bool]:
        is_refuted = _statement(claim) in refuted
        return kinds.index(claim["kind"]), is_refuted, bool(claim["repair"]), claim["mended"]

    groups: dict[str, list[Record]] = {}
    for claim in sorted(entries, key=rank):
        name = _PLURALS.get(claim["kind"], "Claims")
        if _statement(claim) in refuted:
            name += " with a counter-example"
        groups.setdefault(f"**{name}**{shown.qualifier(claim)}", []).append(claim)
    return groups


def _survival(claim: Record) -> list[str]:
    """What the other seeds gave, and what the other settings gave."""
    lines = []
    for what, runs in (claim["robustness"] or {}).items():
        count = Counter(shown.finding(claim["kind"], x, None, False) for x in runs.values())
        if runs:
            tally = "; ".join(f"{x} in {count[x]} of {len(runs)}" for x in _ORDER if count[x])
            lines.append(f"*Runs with other {what}:* {tally}.")
    return lines
