"""The book in Chromium, from file:// with the network off.

Where COOPOFDMA_TEST_BOOK names the output of `coopofdma build --pdf`, as in CI, these tests read
all of it and may not skip. Otherwise they build a draft of a few chapters.
"""

import io
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from tiny_book import ROOT

from coopofdma.builder.build import build
from coopofdma.builder.source import contents

GIVEN = os.environ.get("COOPOFDMA_TEST_BOOK")
FEW = ["system-model", "closed-forms", "explorer"]
PAGES = [page for page in contents(ROOT) if GIVEN or page.stem in ["index", *FEW]]

FACTS = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const prose = document.querySelector(".bd-article").cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container").forEach((e) => e.remove());
  const tags = all("mlabeledtr > :first-child").map((e) => e.textContent);
  const printed = (number) => tags.includes(`(${number})`) || tags.includes(`(${number}a)`);
  return {
    prose: prose.textContent,
    mathErrors: all("mjx-merror, mjx-assistive-mml mtext[mathcolor=red]").map((e) => e.textContent),
    untypeset: all(".math:not(:has(mjx-container))").map((e) => e.textContent),
    sphinxNumbers: all(".eqno").map((e) => e.textContent),
    unnumbered: all(".bd-article [id^=eq]").map((e) => e.id.slice(2))
      .filter((n) => /^\\d+[a-z]?$/.test(n) && !printed(n)),
    badImages: all(".bd-article img")
      .filter((e) => !e.naturalWidth || !e.alt || e.alt.includes("_images/")).map((e) => e.src),
    links: all("a[href^='#'], a[href]:not([href*=':'])").map((e) => e.href),
  };
}"""
SIDEWAYS = """() => {
  const boxes = [document.documentElement, ...document.querySelectorAll(".bd-article-container")];
  return Math.max(...boxes.map((box) => box.scrollWidth - box.clientWidth));
}"""


@pytest.fixture(scope="module")
def out(browser, tmp_path_factory):
    if GIVEN:
        return Path(GIVEN).resolve()
    folder = tmp_path_factory.mktemp("book")
    build(ROOT, folder, quick=True, only=FEW, pdf=True)
    return folder


@pytest.fixture
def visit(browser, out):
    """Open a page. The test fails if the page has an error or asks for anything outside."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 800})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("requestfailed", lambda request: faults.append(f"failed: {request.url}"))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def visit(name, query="", colours="light"):
        page.emulate_media(color_scheme=colours)
        page.goto((out / "html" / name).as_uri() + query)
        page.evaluate("Promise.all([window.MathJax?.startup?.promise, document.fonts.ready])")
        return page

    yield visit
    context.close()
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("source", PAGES, ids=lambda page: page.stem)
def test_a_page_is_whole(visit, source):
    page = visit(source.relative_to(ROOT).with_suffix(".html"))
    facts = page.evaluate(FACTS)
    raw = r"\\[a-zA-Z(\[]+|\$|\{(?:glue|ref|doc|cite)\b|np\.float64"
    assert re.findall(f".{{0,30}}(?:{raw}).{{0,30}}", facts.pop("prose")) == []
    for link in map(urlparse, set(facts.pop("links"))):
        target = Path(url2pathname(link.path))
        assert target.is_file()
        if link.fragment:
            assert f'id="{link.fragment}"' in target.read_text("utf-8"), link.geturl()
    assert not any(facts.values()), facts

    if source.suffix == ".ipynb":
        link = page.locator("a.btn-download-source-button").first.evaluate("a => a.href")
        assert Path(url2pathname(urlparse(link).path)).read_bytes() == source.read_bytes()

    page.evaluate("document.querySelectorAll('.bd-article details').forEach(d => d.open = true)")
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(SIDEWAYS) <= 1, f"the page scrolls sideways at {width} px"

    page.set_viewport_size({"width": 680, "height": 800})  # A4 less its margins
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.evaluate(SIDEWAYS) <= 1, "something would be clipped on paper"


def test_a_chapter_opens_with_its_parameters_folded(visit):
    page = visit("chapters/system-model.html")
    code = page.locator(".tag_parameters .cell_input")
    expect(code).to_be_hidden()
    page.get_by_text("Show the parameters that you can change").click()
    expect(code).to_be_visible()


def test_the_api_page_takes_no_words_of_a_docstring_for_a_type(visit):
    page = visit("chapters/api.html")
    assert "p10, p20 – Fresh information" in page.inner_text(".bd-article")
    fields = set(page.locator(".field-list > dt").all_text_contents())
    assert fields == {"Parameters:", "Attributes:", "Returns:", "Raises:"}


def test_a_figure_is_dark_on_light_in_dark_mode(visit):
    page = visit("chapters/system-model.html", colours="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    picture = page.locator("#fig1 img").screenshot()
    grey = np.asarray(Image.open(io.BytesIO(picture)).convert("L"))
    assert np.median(grey) > 230 and grey[10:-10, 10:-10].min() < 60


def test_search_finds_waterfilling(visit):
    page = visit("search.html", "?q=waterfilling")
    hits = page.locator("#search-results li a[href*='chapters/']")
    expect(hits.first).to_be_visible(timeout=60_000)


@pytest.mark.parametrize("control", ["priority", "gain"])
def test_the_explorer_responds(visit, control):
    page = visit("chapters/explorer.html")
    slider, pictures = page.locator(f"#explorer-{control}"), []
    drawing = """explorer => [...explorer.querySelectorAll("svg, canvas")]
        .map((e) => e.toDataURL?.() ?? e.outerHTML)"""
    for key in ("Home", "End"):
        slider.press(key)
        pictures.append(page.locator("#explorer").evaluate(drawing))
    region, *maps = (before != after for before, after in zip(*pictures, strict=True))
    assert any(maps) and region == (control == "priority")  # the gain only picks the states shown


def test_the_pdf_has_every_page_and_nothing_past_the_margin(out):
    if not GIVEN and not shutil.which("pdftotext"):
        pytest.skip("no pdftotext, from Poppler, to read the PDF with")

    def read(*options):
        command = ["pdftotext", *options, out / "book.pdf", "-"]
        return subprocess.check_output(command, encoding="utf-8")

    text = read()
    assert "\\tag" not in text, "the maths was printed before it was typeset"
    letters = re.sub("[^a-z]", "", text.lower())
    for source in contents(ROOT):
        html = (out / "html" / source.relative_to(ROOT).with_suffix(".html")).read_text("utf-8")
        title = re.search(r"<h1>(.*?)<a class=.headerlink", html)[1]
        assert re.sub("<.*?>|&.*?;|[^a-z]", "", title.lower()) in letters
    margin = (210 - 15) / 25.4 * 72
    words = re.findall(r'<word [^>]*xMax="([\d.]+)"[^>]*>(.*?)</word>', read("-bbox"))
    past = [word for right, word in words if float(right) > margin + 1]
    brace = "\ue154"  # MathJax stretches this piece of an underbrace far out, and then clips it
    assert words and [word for word in past if word != brace] == []
