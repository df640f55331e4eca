"""The book in Chromium, from file:// with the network off.

Where COOPOFDMA_TEST_BOOK names the output of `coopofdma build --pdf`, as in CI, these tests read
all of it and may not skip. Otherwise they build a draft of a few chapters.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from tiny_book import ROOT

import coopofdma
from coopofdma.builder.build import build
from coopofdma.builder.source import code_cells, contents

GIVEN = os.environ.get("COOPOFDMA_TEST_BOOK")
FEW = ["system-model", "closed-forms", "explorer", "convergence"]
PAGES = [page for page in contents(ROOT) if GIVEN or page.stem in ["index", *FEW]]
PARTS = dict.fromkeys([29, 30, 32, 33], "ab")
ITEMS = [f"eq{n}{part}" for n in range(1, 50) for part in PARTS.get(n, [""])]
ITEMS += [*(f"fig{n}" for n in range(1, 8)), "theorem1", "lemma1", "lemma2", "algorithm1"]
ITEMS += ["footnote1"]
WAYS = {
    "eq": ["({})", "{}", "eq. {}", "Eq ({})", "equation {}", "EQN.{}", "formula {}", " Eqs. ({}) "],
    "fig": ["Fig. {}", "fig{}", "figure {}", "Fig. {}(a)", "FIG {}b"],
    "theorem": ["Theorem {}", "thm {}", "Th. {}"],
    "lemma": ["lemma {}", "Lem. {}"],
    "algorithm": ["alg. {}", "Algorithm {}", "algo{}"],
    "footnote": ["footnote {}"],
}
PHONE, DESK = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
both_screens = pytest.mark.parametrize("size", [PHONE, DESK], ids=["phone", "desk"])
whole_book = pytest.mark.skipif(not GIVEN, reason="the draft leaves that chapter out")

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
    namesakes: all(".bd-article summary").map((e) => e.ariaLabel ?? e.textContent.trim())
      .filter((name, place, names) => names.indexOf(name) < place),
    links: all("link[rel=icon], a[href^='#'], a[href]:not([href*=':'])").map((e) => e.href),
  };
}"""
SIDEWAYS = """() => {
  const boxes = [document.documentElement, ...document.querySelectorAll(".bd-article-container")];
  return Math.max(...boxes.map((box) => box.scrollWidth - box.clientWidth));
}"""
# Boxes whose cue disagrees with what they hide, or that cut something off and cannot scroll.
WRONG_CUES = """() => [...document.querySelectorAll(".bd-article :not(mjx-container *)")]
  .filter((box) => box.checkVisibility() && getComputedStyle(box).overflowX !== "visible")
  .filter((box) => {
    const hides = box.scrollWidth - box.clientWidth - box.scrollLeft > 4;
    return hides !== (getComputedStyle(box).borderRightStyle === "dashed");
  }).map((box) => box.outerHTML.slice(0, 200))"""
# Equation numbers that reach out of their box.
CLIPPED = """() => [...document.querySelectorAll("div.math mjx-labels mjx-mtd")]
.filter((number) => {
  const box = number.closest("div.math").getBoundingClientRect();
  const { left, right } = number.getBoundingClientRect();
  return left < box.left - 1 || right > box.right + 1;
}).map((number) => number.id)"""
# What the reader sees at the address's anchor, or null if that is hidden or far from the top.
LANDED = """() => {
  const target = document.querySelector(":target");
  const item = target.matches("span:empty") ? target.closest("div.math") ?? target.parentElement
    : target;
  const { top, left } = target.getBoundingClientRect();
  const atEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 2;
  const inView = top >= 0 && top < (atEnd ? innerHeight - 20 : 150);
  const covered = inView && !document.elementFromPoint(left + 2, top + 2).closest(".bd-article");
  if (!inView || covered || target.closest("details:not([open])")) return null;
  const tags = [...item.querySelectorAll("mlabeledtr > :first-child")].map((e) => e.textContent);
  return tags.join(" ") + " " + item.innerText;
}"""


@pytest.fixture(scope="module")
def out(browser, tmp_path_factory):
    if GIVEN:
        return Path(GIVEN).resolve()
    folder = tmp_path_factory.mktemp("book")
    build(ROOT, folder, quick=True, only=FEW, pdf=True)
    return folder


def is_late_favicon(request):
    """The browser fetches the favicon once a page has loaded, so leaving the page can cancel it."""
    return request.url.endswith("/coopofdma.svg") and request.failure == "net::ERR_ABORTED"


@pytest.fixture
def visit(browser, out):
    """Open a page. The test fails if the page has an error or asks for anything outside."""
    context = browser.new_context(offline=True, viewport=DESK)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("requestfailed", lambda r: is_late_favicon(r) or faults.append(f"{r.failure}: {r.url}"))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def visit(name, query="", colours="light"):
        page.emulate_media(color_scheme=colours)
        page.goto((out / "html" / name).as_uri() + query)
        page.evaluate("Promise.all([window.MathJax?.startup?.promise, document.fonts.ready])")
        return page

    yield visit
    context.close()
    assert not faults, "\n".join(faults)


def settled(page, script):
    """The script's answer, once the page has had a few frames to react."""
    page.evaluate(
        "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame) }"
    )
    return page.evaluate(script)


def first_result(visit, query):
    page = visit("search.html", f"?q={quote(query)}")
    return page.locator("#search-results li a").first.evaluate("a => a.href")


def follow(visit, links):
    """What each link shows. A page is loaded for one of its links, and is open for the others."""
    seen = {}
    for link in sorted(links, reverse=True):
        address = urlparse(link)
        page = visit(url2pathname(address.path), f"#{address.fragment}")
        seen[address.fragment] = settled(page, LANDED)
        assert seen[address.fragment], f"{link} is not in view"
    return seen


@pytest.fixture(scope="module")
def items(out):
    """The address of each of the paper's items: all of them, unless chapters were left out."""
    found = {}
    for file in (out / "html/chapters").glob("*.html"):
        for anchor in set(ITEMS) & set(re.findall(r' id="(\w+)"', file.read_text("utf-8"))):
            found[anchor] = f"{file.as_uri()}#{anchor}"
    assert set(found) >= set(ITEMS if GIVEN else ["eq1", "eq29a", "eq36", "fig1", "theorem1"])
    return found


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
        download = nbformat.read(url2pathname(urlparse(link).path), 4)
        written = nbformat.read(source, 4)
        assert [cell.source for cell in download.cells] == [cell.source for cell in written.cells]
        outputs = [output for cell in code_cells(download) for output in cell.outputs]
        forms = [output.get("data", {}) for output in outputs]
        pictures = page.locator(".bd-article :is(.book-figure, .cell_output) img").count()
        assert sum("image/png" in form for form in forms) == pictures
        text = "\n".join(form.get("text/markdown", "") for form in forms)
        assert text.strip() and re.findall(r"\{[a-z:]+\}`|[`:]{3}\{|\)=\n", text) == []
        assert str(ROOT) not in json.dumps(download)

    page.evaluate("document.querySelectorAll('.bd-article details').forEach(d => d.open = true)")
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(SIDEWAYS) <= 1, f"the page scrolls sideways at {width} px"
        assert settled(page, WRONG_CUES) == [], f"at {width} px"
        assert page.evaluate(CLIPPED) == [], f"at {width} px"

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


def test_a_screen_reader_hears_a_folds_visible_name(visit):
    fold = visit("chapters/system-model.html").locator(".bd-article summary").nth(1)
    expect(fold).to_have_accessible_name("Show the set-up, which the code below needs")
    fold.click()
    expect(fold).to_have_accessible_name("Hide the set-up, which the code below needs")


def test_the_favicon_is_a_picture(visit):
    page = visit("index.html")
    size = """async (link) => {
      const icon = Object.assign(new Image(), { src: link.href });
      await icon.decode();
      return icon.naturalWidth;
    }"""
    assert page.locator("link[rel=icon]").evaluate(size) > 0


def test_the_book_says_how_to_cite_the_paper_and_then_itself(visit):
    text = visit("chapters/references.html", "#cite").inner_text("section:has(> #cite)")
    assert re.findall(r"@\w+\{(\w+)", text) == ["bakim2013", "coopofdma"]
    assert f"Version {coopofdma.__version__}" in text


def test_a_tap_in_the_drawer_of_contents_closes_it_and_shows_the_section(visit):
    page = visit("chapters/system-model.html")
    page.set_viewport_size(PHONE)
    page.click(".secondary-toggle")
    page.locator("dialog[open]").get_by_role("link", name="Exercises").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.get_by_role("heading", name="Exercises")).to_be_in_viewport()


def test_a_formula_is_broken_on_a_phone_alone(visit):
    lines = {}
    for screen, size in {"desk": DESK, "phone": PHONE}.items():
        visit("index.html").set_viewport_size(size)
        formula = visit("chapters/closed-forms.html").locator("div.math:has([id='mjx-eqn:29a'])")
        lines[screen] = formula.locator("mtable mtable > mtr").count()
    assert lines["desk"] <= 1 < lines["phone"]


@both_screens
@pytest.mark.parametrize(
    ("name", "anchor", "picture"),
    [
        ("explorer", "", "#explorer :is(svg, canvas)"),
        pytest.param("robustness", "#gain-maps", ".book-figure img", marks=whole_book),
    ],
)
def test_a_link_to_a_picture_lands_on_it(visit, size, name, anchor, picture):
    visit("index.html").set_viewport_size(size)
    page = visit(f"chapters/{name}.html", anchor)
    if not anchor:  # a draft's banner stands above the top of the page
        page.add_style_tag(content=".bd-header-announcement { display: none !important }")
    boxes = page.locator(picture).evaluate_all("all => all.map(e => e.getBoundingClientRect())")
    assert any(0 <= box["top"] < size["height"] - 100 for box in boxes)


def test_a_claim_has_the_width_of_a_phone(visit):
    page = visit("chapters/claims.html")
    page.set_viewport_size(PHONE)
    widths = page.locator(".book-claims > ul > li").evaluate_all(
        "all => all.map(e => e.clientWidth)"
    )
    assert widths and min(widths) > 0.85 * PHONE["width"]


def test_the_api_page_lists_every_public_name(visit):
    listed = visit("chapters/api.html").locator("dt.sig").evaluate_all("all => all.map(e => e.id)")
    assert {f"coopofdma.{name}" for name in coopofdma.__all__} - {*listed} == set()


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


@pytest.mark.parametrize("name", ["Bakim", "Bakım", "BAKIM"])
def test_search_finds_an_author_however_the_name_is_typed(visit, name):
    page = visit("search.html", f"?q={quote(name)}")
    expect(page.locator("#search-results a[href*='references.html']")).to_be_visible(timeout=60_000)


@whole_book
@pytest.mark.parametrize("number", [1, 7, 11])
def test_a_search_for_a_note_gives_it_first(visit, number):
    link = first_result(visit, f"note {number}")
    assert "notes-on-the-paper" in link
    seen = follow(visit, [link]).popitem()[1]  # the section's equation numbers, then its text
    assert re.match(rf"(\(\w+\) )*\s*{number}\. ", seen)


def test_a_search_for_any_item_gives_it_first(visit, items):
    for turn, (anchor, address) in enumerate(sorted(items.items())):
        kind, number = re.fullmatch(r"(\D+)(.+)", anchor).groups()
        every = anchor == "eq29b" or (
            number == "1" and kind != "eq"
        )  # the other items take the ways in turn
        for way in WAYS[kind] if every else [WAYS[kind][turn % len(WAYS[kind])]]:
            assert first_result(visit, way.format(number)) == address, way.format(number)


def test_the_item_stays_first_once_the_other_results_have_come(visit, items):
    page = visit("search.html", "?q=Theorem+1")
    expect(page.locator("#search-results h2")).to_have_text("Search Results", timeout=60_000)
    links = page.locator("#search-results li a").evaluate_all("all => all.map(a => a.href)")
    assert links[0] == items["theorem1"] and len(links) > 1


def test_a_search_for_a_pair_or_a_range_gives_its_first_equation(visit, items):
    assert "(29a)" in follow(visit, [first_result(visit, "(29)")]).popitem()[1]
    assert first_result(visit, "(1)–(3)") == items["eq1"]


@pytest.mark.parametrize("query", ["(50)", "Fig. 8", "3 dB", "a1", "p12"])
def test_other_searches_get_no_item(visit, query):
    page = visit("search.html", f"?q={quote(query)}")
    expect(page.locator(".search-summary")).to_be_visible(timeout=60_000)
    expect(page.locator(".paper-item")).to_have_count(0)


def test_a_search_from_a_chapter_finds_the_item_and_does_not_deny_it(visit, items):
    page = visit("chapters/explorer.html")
    page.keyboard.press("Control+k")
    page.keyboard.type("(36)\n")
    expect(page.locator("#search-results h2")).to_have_text("Search Results", timeout=60_000)
    assert "did not match" not in page.inner_text("#search-results")
    page.get_by_role("link", name="Equation (36)").click()
    expect(page).to_have_url(items["eq36"])


@both_screens
def test_each_anchor_lands_on_its_item(visit, items, size):
    visit("index.html").set_viewport_size(size)
    for anchor, seen in follow(visit, items.values()).items():
        kind, number = re.fullmatch(r"(\D+)(.+)", anchor).groups()
        name = {"eq": f"({number})", "fig": f"fig. {number}.", "footnote": "footnote"}
        assert name.get(kind, f"{kind} {number}") in seen.lower(), anchor


def test_the_paper_map_links_to_the_items(visit, items):
    page = visit("chapters/paper-map.html")
    links = page.locator(".bd-article td a").evaluate_all("all => all.map(a => [a.text, a.href])")
    assert len(links) > len(items) / 2
    for words, link in links:
        anchor = re.sub(r"\W", "", words.lower().replace("(", "eq"))
        assert link == items[anchor]


def test_each_link_on_the_page_of_claims_opens_that_claims_evidence(visit, out):
    page = visit("chapters/claims.html")
    links = page.locator(".book-claims .evidence a").evaluate_all("all => all.map(a => a.href)")
    claims = json.loads((out / "claims.json").read_text("utf-8"))
    seen = follow(visit, links)
    assert claims and len(seen) == len(links) == len(claims)
    for claim in claims:
        anchor = f"claim-{claim['id'].replace('_', '-')}"
        assert any(link.endswith(f"/{claim['chapter']}.html#{anchor}") for link in links)
        if claim["finding"] == "counter-example found":  # it lands on the plain explanation
            assert "Measured:" not in seen[anchor]
        else:
            assert "Measured:" in seen[anchor] and claim["finding"] in seen[anchor].lower()


def test_verdicts_are_folded_on_screen_and_open_on_paper_but_for_their_code(visit):
    page = visit("chapters/convergence.html")
    claim = page.locator("details.claim").first
    expect(claim.get_by_text("Measured:")).to_be_hidden()
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(claim.get_by_text("Measured:")).to_be_visible()
    expect(claim.get_by_text("The code that judged it")).to_be_hidden()


@pytest.mark.parametrize("colours", ["light", "dark"])
def test_a_table_shows_on_which_side_it_hides_a_column(visit, colours):
    page = visit("chapters/paper-map.html", colours=colours)
    table = page.locator(".pst-scrollable-table-container").first
    words = "box => getComputedStyle(box, '::before').content"
    assert table.evaluate(words) == "none"
    page.set_viewport_size(PHONE)
    expect(table).to_have_css("border-right-style", "dashed")
    assert "Scroll" in table.evaluate(words)
    table.evaluate("box => box.scrollTo(box.scrollWidth, 0)")
    expect(table).to_have_css("border-left-style", "dashed")
    expect(table).to_have_css("border-right-style", "none")


@pytest.mark.parametrize("colours", ["light", "dark"])
def test_a_tap_or_a_key_enlarges_a_figure(visit, colours):
    page = visit("chapters/system-model.html", colours=colours)
    page.set_viewport_size(PHONE)
    small, large = page.locator("#fig1 img"), page.locator("dialog[open] img")
    small.click()
    assert large.bounding_box()["width"] > 2 * small.bounding_box()["width"]
    assert (
        np.median(Image.open(io.BytesIO(page.screenshot())).convert("L").crop((0, 300, 360, 500)))
        > 230
    )
    page.locator("dialog[open]").click()
    expect(large).to_be_hidden()
    for opens, closes in [("Enter", "Escape"), ("Space", "Enter")]:
        page.keyboard.press(opens)  # closing gives the focus back to the figure
        expect(large).to_have_attribute("alt", small.get_attribute("alt"))
        page.keyboard.press(closes)
        expect(large).to_be_hidden()


def test_every_column_of_numbers_in_a_figures_csv_has_a_unit(out):
    files, bare = sorted((out / "figures").glob("*.csv")), set()
    assert files
    for file in files:
        for row in csv.DictReader(io.StringIO(file.read_text("utf-8"))):
            for column, value in row.items():
                is_number = re.fullmatch(r"-?(?:[\d.]+(?:e[-+]\d+)?|inf|nan)", value)
                named = column == "curve" or column.endswith("_unit")
                if is_number and not named and not row.get(f"{column}_unit"):
                    bare.add(f"{file.name}: {column}")
    assert sorted(bare) == []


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
    claims = json.loads((out / "claims.json").read_text("utf-8"))
    assert text.count("Measured:") >= 2 * len(claims), "in its chapter, and on the page of claims"
    assert "Scroll sideways" not in text and "The code that judged it" not in text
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
