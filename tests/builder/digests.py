"""Rewrite the list by which a build tells our chapters from a reader's. `make digests` runs it."""

from pathlib import Path

import nbformat

from coopofdma.builder.source import DIGESTS, Chapter


def listing(book):
    pages = sorted(book.glob("chapters/*.ipynb"))
    return "".join(f"{Chapter(nbformat.read(page, 4)).digest}  {page.name}\n" for page in pages)


if __name__ == "__main__":
    DIGESTS.write_text(listing(Path(__file__).parents[2]), "utf-8")
