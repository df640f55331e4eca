"""The book's tally of the paper's claims: claims.json, the summary and the page of all claims."""

from collections import Counter
from pathlib import Path

from .._display import markdown_table
from ..book import claims as shown
from ..book.claims import BROKEN, SEEN, UNBROKEN, UNDECIDED, UNTESTED, Record
from ..book.records import VERDICTS
from .pages import Book

_ONLY_SHOWN = ("setting", "code")  # recorded for the pages, and not for claims.json
_ORDER = UNBROKEN, BROKEN, *SEEN, *VERDICTS, UNDECIDED, UNTESTED
_PLURALS = {"theorem": "Theorems", "observation": "Observations", "speed": "Claims of speed"}


def claims(book: Book) -> list[Record]:
    """The entries of claims.json."""
    return [{k: v for k, v in claim.items() if k not in _ONLY_SHOWN} for claim in _entries(book)]


def verdict_summary(book: Book) -> str:
    """How many claims of each group got each finding."""
    lines = []
    for title, group in _groups(book).items():
        worst_last = sorted(group, key=lambda claim: VERDICTS.index(claim["verdict"]))
        findings = {x["counted_with"] or x["id"]: x["finding"] for x in worst_last}
        count = Counter(map(shown.without_cases, findings.values()))
        badges = (shown.badge(x, f"{x}: {count[x]}") for x in _ORDER if count[x])
        lines.append(f"- {title} ({len(findings)}): {' '.join(badges)}")
    if not lines:
        return "This build tested no claims."
    return "Verdicts on what the paper says:\n\n" + "\n".join(lines)


def claims_table(book: Book) -> str:
    """For each group, a table of claim and verdict, and under it the tests, folded."""
    parts = []
    for title, group in _groups(book).items():
        rows = []
        for claim in group:
            words = shown.without_cases(claim["finding"])
            link = f"{{ref}}`{claim['where']} <{shown.anchor(claim['id'])}>`"
            note = f"<br>*Repair:* {claim['repair']}" if claim["repair"] else ""
            note += "<br>*Counted as one with its other test.*" * bool(claim["counted_with"])
            rows.append([f"{claim['claim']} ({link}){note}", shown.badge(words, words)])
        boxes = "\n\n".join(shown.box(claim, *_survival(claim)) for claim in group)
        fold = f"````{{dropdown}} How each was tested\n{boxes}\n````"
        parts += [markdown_table([title, "Verdict"], rows), fold]
    return "\n\n".join(parts)


def _entries(book: Book) -> list[Record]:
    tried = book.find("robustness")
    return [
        {"id": name, **claim, "chapter": Path(doc).name}
        | {"robustness": tried[name][1] if name in tried else None}
        | ({"setting": shown.YOURS} if book.scenario else {})
        for name, (doc, claim) in book.find("claim").items()
    ]


def _groups(book: Book) -> dict[str, list[Record]]:
    """The claims whose findings carry the same weight, under a title that says what weight."""
    groups: dict[str, list[Record]] = {}
    kinds = [*_PLURALS, None]
    for claim in sorted(_entries(book), key=lambda x: (kinds.index(x["kind"]), bool(x["repair"]))):
        title = f"**{_PLURALS.get(claim['kind'], 'Claims')}**{shown.qualifier(claim)}"
        groups.setdefault(title, []).append(claim)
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
