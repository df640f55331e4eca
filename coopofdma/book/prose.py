"""Text that a run writes: sentences with results in them, and tables."""

import re
from collections.abc import Iterable, Sequence

from .._display import markdown_table
from .myst import to_myst
from .records import AS_WRITTEN, in_build

_FIELD = re.compile(r"\{\{(?!\{)(.+?)\}\}", re.DOTALL)
_MARKER = re.compile(r"(?P<word>if|elif) (?P<condition>.+)|else|end if")
# A marker that has a line to itself takes that line with it, so that it cannot end a paragraph.
_MARKER_LINE = re.compile(r"^ *(\{\{(?:(?:el)?if [^}]+|else|end if)\}\}) *\n", re.MULTILINE)
_NUMBERS = "no one two three four five six seven eight nine ten".split()  # noqa: SIM905


def fill(template: str, names: dict[str, object]) -> str:
    """Replace each `{{expression}}` or `{{expression:format}}` as an f-string would.

    The braces are doubled so that the single ones of LaTeX need no escape. What an expression
    gives is not searched again. Text between `{{if condition}}` and `{{end if}}` is left out, and
    not evaluated, unless the condition holds. `{{elif condition}}` and `{{else}}` may divide it.
    """
    pieces = _FIELD.split(_MARKER_LINE.sub(r"\1", template))
    text = pieces[0]
    blocks: list[list[bool]] = []  # for each open `if`, whether each branch so far was taken
    for field, following in zip(pieces[1::2], pieces[2::2], strict=True):
        field = " ".join(field.splitlines())
        marker = _MARKER.fullmatch(field)
        if not marker:
            if all(block[-1] for block in blocks):
                text += eval("f'''{" + field + "}'''", names)
        elif marker["word"] != "if" and not blocks:
            raise ValueError("{{" + field + "}} has no {{if ...}} before it.")
        elif field == "end if":
            blocks.pop()
        else:
            blocks += [[]] if marker["word"] == "if" else []
            is_open = all(block[-1] for block in blocks[:-1]) and not any(blocks[-1])
            blocks[-1].append(is_open and bool(eval(marker["condition"] or "True", names)))
        if all(block[-1] for block in blocks):
            text += following
    if blocks:
        raise ValueError("An {{if ...}} is still open at the end of the cell. Add {{end if}}.")
    return text


def say(markdown: str) -> None:
    """Show Markdown as a part of the chapter's text. A `%%prose` cell is usually handier."""
    from IPython.display import display  # the builder wants this module's tables without it

    if in_build():  # the site shows MyST, and the chapter's download shows the text as written
        display({"text/markdown": to_myst(markdown)}, raw=True, metadata={AS_WRITTEN: markdown})
    else:
        display({"text/markdown": markdown}, raw=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Show a table. Cells are Markdown, so they may hold maths; floats get four digits."""
    say(markdown_table(header, rows))


def literal(text: object) -> str:
    """Markdown that shows a user's text, such as a file name or a label, exactly as it is."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    shown = re.sub("`{3,}", "``", shown)  # a longer run could close a fence around this text
    fence = "`" * (1 + max(map(len, re.findall("`+", shown)), default=0))
    padding = " " if "`" in shown or not shown else ""
    return f"{fence}{padding}{shown}{padding}{fence}"


def counted(number: int, noun: str) -> str:
    """A count in words: "one state", "three subchannels", "2,000 states"."""
    word = _NUMBERS[number] if 0 <= number < len(_NUMBERS) else f"{number:,}"
    return f"{word} {noun}{'' if number == 1 else 's'}"
