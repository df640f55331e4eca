"""A Sphinx extension that lets a reader find the paper's items, our notes, and any name."""

import json
import re
import unicodedata

from docutils import nodes
from sphinx.application import Sphinx

_ITEM = re.compile(r"(eq|fig|theorem|lemma|algorithm|footnote)(\d+[a-z]?)")
_KINDS = {"eq": "equation", "fig": "figure"}


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("doctree-read", _move_to_equations)
    app.connect("doctree-resolved", _add_plain_spellings)
    app.connect("html-page-context", _list_items)


def _move_to_equations(app: Sphinx, doctree: nodes.document) -> None:
    """Pass an equation's anchor on to the next formula with its number, which code may print."""
    waiting: dict[str, nodes.Element] = {}
    for node in doctree.findall(nodes.Element):
        waiting |= dict.fromkeys(node["ids"], node)
        if isinstance(node, nodes.math_block):
            for number in re.findall(r"\\tag\{(\w+)\}", node.astext()):
                for anchor in sorted(waiting.keys() & {f"eq{number}", f"eq{number.rstrip('a')}"}):
                    waiting.pop(anchor)["ids"].remove(anchor)
                    node["ids"].append(anchor)


def _add_plain_spellings(app: Sphinx, doctree: nodes.document, doc: str) -> None:
    """Let a search without accents find a word that has them, by making that a keyword."""
    accented = {word for word in re.findall(r"\w{3,}", doctree.astext()) if not word.isascii()}
    # Unicode gives the Turkish dotless i no accent to remove, but its capital is a plain I.
    letters = (unicodedata.normalize("NFKD", word.upper()) for word in accented)
    bare = {"".join(x for x in word if not unicodedata.combining(x)).lower() for word in letters}
    if keywords := sorted(filter(str.isascii, bare)):
        doctree += nodes.meta(name="keywords", content=", ".join(keywords))


def _list_items(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Give the search page each item's name and address, since Sphinx's index drops numbers."""
    if page != "search":
        return
    items: dict[str, dict] = {}
    for label, title, _, doc, anchor, _ in app.env.get_domain("std").get_objects():
        if item := _kind_and_number(label, str(title)):
            kind, number = item
            shown = f"({number})" if kind == "equation" else number
            items.setdefault(kind, {})[number] = {
                "text": f"{kind.title()} {shown}, in “{app.env.titles[doc].astext()}”",
                "href": f"{app.builder.get_relative_uri(page, doc)}#{anchor}",
            }
    app.add_js_file(None, body=f"const PAPER_ITEMS = {json.dumps(items)};")


def _kind_and_number(label: str, title: str) -> tuple[str, str] | None:
    """The item that a label marks. The number of a note is in its heading, and not in its label."""
    if item := _ITEM.fullmatch(label):
        return _KINDS.get(item[1], item[1]), item[2]
    if label.startswith("note-") and (number := re.match(r"(\d+)\. ", title)):
        return "note", number[1]
    return None
