"""A Sphinx extension that lets a reader find the paper's equations, figures and theorems."""

import json
import re

from docutils import nodes
from sphinx.application import Sphinx

_ITEM = re.compile(r"(eq|fig|theorem|lemma|algorithm|footnote)(\d+[a-z]?)")


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("doctree-read", _move_to_equations)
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


def _list_items(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Give the search page each item's name and address, since Sphinx's index drops numbers."""
    if page != "search":
        return
    items: dict[str, dict] = {}
    for label, _, _, doc, anchor, _ in app.env.get_domain("std").get_objects():
        if item := _ITEM.fullmatch(label):
            kind = {"eq": "equation", "fig": "figure"}.get(item[1], item[1])
            number = f"({item[2]})" if kind == "equation" else item[2]
            items.setdefault(kind, {})[item[2]] = {
                "text": f"{kind.title()} {number}, in “{app.env.titles[doc].astext()}”",
                "href": f"{app.builder.get_relative_uri(page, doc)}#{anchor}",
            }
    app.add_js_file(None, body=f"const PAPER_ITEMS = {json.dumps(items)};")
