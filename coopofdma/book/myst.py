"""Turn a chapter's plain Markdown, which Jupyter can show, into MyST, which Sphinx can link.

docs/writing.md lists the forms. Anything else passes through, so a chapter in MyST stays as it is.
"""

import re

_CODE = re.compile(r"(?<!`)(`+)(?!`).+?(?<!`)\1(?!`)", re.DOTALL)
_SET_ASIDE = re.compile(r"\0(\d+)\0")  # stands for a piece of code, by its number
_DIRECTIVE = re.compile(r"`+\{[\w-]+\}.*\n")
_ANCHORS = re.compile(r'^(?:<a id="[\w-]+"></a>)+(?:\n\n?|\Z)', re.MULTILINE)
_LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((?:([\w-]+)\.(?:ipynb|md))?(?:#([\w-]+))?\)")
_BOX = re.compile(r"^> \*\*([^*\n]+)\*\*\n((?:>.*(?:\n|\Z))+)", re.MULTILINE)
_SUMMARY = re.compile(r"^<!-- (book-\w+) -->\n(?:.+(?:\n|\Z))*", re.MULTILINE)
_QUOTE = re.compile(r"^<!-- quote (\S+::\w+) -->\n(?:.+(?:\n|\Z))*", re.MULTILINE)


def to_myst(markdown: str) -> str:
    """The MyST for `markdown`. Code is left alone, so a user's text in it stays text."""
    code: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if opening := _DIRECTIVE.match(match[0]):  # a directive holds Markdown, not code
            inside = match[0][opening.end() : -len(match[1])]
            code.append(opening[0] + to_myst(inside) + match[1])
        else:
            code.append(match[0])
        return f"\0{len(code) - 1}\0"

    text = _CODE.sub(set_aside, markdown)
    text = _SUMMARY.sub(r"```{\1}\n```\n", text)
    text = _QUOTE.sub(r"{glue:text}`\1:s`\n", text)
    text = _BOX.sub(_admonition, text)
    text = _ANCHORS.sub(_targets, text)
    text = _LINK.sub(lambda link: _reference(link, code), text)
    return _SET_ASIDE.sub(lambda match: code[int(match[1])], text)


def _admonition(box: re.Match[str]) -> str:
    title, body = box[1], re.sub(r"^> ?", "", box[2], flags=re.MULTILINE).strip()
    kind = {"Exercise": "exercise", "Note": "note"}.get(title.split()[0], "important")
    return f":::::{{admonition}} {title}\n:class: {kind}\n\n{body}\n:::::\n"


def _targets(anchors: re.Match[str]) -> str:
    return "".join(f"({label})=\n" for label in re.findall(r'id="(.+?)"', anchors[0]))


def _reference(link: re.Match[str], code: list[str]) -> str:
    words, page, label = link.groups()
    if page == "references" and label:
        return f"{words} {{cite}}`{label}`"
    if not (page or label):
        return link[0]
    # A role cannot hold code, so any in the link's words becomes plain text.
    words = _SET_ASIDE.sub(lambda match: code[int(match[1])].strip("`"), " ".join(words.split()))
    return f"{{ref}}`{words} <{label}>`" if label else f"{{doc}}`{words} <{page}>`"
