"""On the site, a link to a claim leads to its evidence."""

from bs4 import BeautifulSoup
from tiny_book import coopofdma, write_book, write_chapter

CLAIM = """
from coopofdma import book

book.setup(x=book.Integer(0))
book.claim("it_rises", "It rises.", where="Here", criterion="$x > 0$", measured="B.",
           verdict="holds")
"""


def test_the_table_and_a_chapter_link_to_the_one_fold_of_a_claim(tmp_path):
    write_book(tmp_path, ["one"], "```{book-claims}\n```\n")
    link = "md:See [the evidence](#claim-it-rises)."
    write_chapter(tmp_path / "chapters/one.ipynb", "x = 1", CLAIM, link)
    done = coopofdma(tmp_path, "build")
    assert done.returncode == 0, done.stderr
    front, chapter = (
        BeautifulSoup((tmp_path / "_build/html" / name).read_text(), "html.parser")
        for name in ("index.html", "chapters/one.html")
    )
    assert front.select_one(".book-claims td a")["href"] == "chapters/one.html#claim-it-rises"
    assert chapter.find("a", string="the evidence")["href"] == "#claim-it-rises"
    (fold,) = chapter.select("#claim-it-rises")
    assert (fold.name, fold.summary.get_text()) == ("details", "Holds It rises.")
    assert fold.select_one(".math") and not fold.has_attr("open")
