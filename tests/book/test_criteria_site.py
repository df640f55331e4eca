"""On the site, a link to a claim leads to its evidence."""

from bs4 import BeautifulSoup
from tiny_book import coopofdma, write_book, write_chapter

CLAIM = """
from coopofdma import book

book.setup(x=book.Integer(0))
book.claim("it_rises", "It rises.", where="Here", criterion="$x > 0$", measured="B.",
           verdict="holds")
"""
FAILED = """
book.claim("it_falls", "It falls.", where="There", criterion="See [why](one.ipynb#why).",
           measured="B.", verdict="does not hold", anchored=False)
"""
EXPLAINED = 'md:<a id="why"></a><a id="claim-it-falls"></a>\n\nIt cannot fall.'


def test_links_lead_to_the_one_fold_of_a_claim_or_to_its_explanation(tmp_path):
    write_book(tmp_path, ["one"], "```{book-claims}\n```\n")
    link = "md:See [the evidence](#claim-it-rises)."
    write_chapter(tmp_path / "chapters/one.ipynb", "x = 1", CLAIM, link, EXPLAINED, FAILED)
    done = coopofdma(tmp_path, "build")
    assert done.returncode == 0, done.stderr
    front, chapter = (
        BeautifulSoup((tmp_path / "_build/html" / name).read_text(), "html.parser")
        for name in ("index.html", "chapters/one.html")
    )
    links = [a["href"] for a in front.select(".book-claims li .evidence a")]
    assert links == [f"chapters/one.html#claim-it-{x}" for x in ("rises", "falls")]
    assert chapter.find("a", string="the evidence")["href"] == "#claim-it-rises"
    (fold,) = chapter.select("#claim-it-rises")
    assert (fold.name, fold.summary.get_text()) == ("details", "Holds It rises.")
    assert fold.select_one(".math") and not fold.has_attr("open")

    (place,) = chapter.select("#claim-it-falls")  # the explanation, and not the fold below it
    assert (place if place.name == "p" else place.parent).get_text() == "It cannot fall."
    assert chapter.select_one("details.claim:not([id]) a")["href"] == "#why"
    assert front.select_one("details.claim a")["href"] == "chapters/one.html#why"
