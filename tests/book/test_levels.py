"""The slider on the picture of the floor and the level, in a browser with the network off."""

import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect
from test_jupyterlab import PATIENCE, address, folder, lab  # noqa: F401, these are fixtures

from coopofdma.book.levels import Panel, price_slider

DIRECT = np.array([0.2, 0.3, 0.4, 0.5])
PANELS = [
    Panel("(a)", "Inter-user gains", 0.3, np.array([0.5, 0.7, 1, 5])),
    Panel("(b)", "Direct gains", DIRECT, 1.0),
]
STILL = '<img alt="still" width="90" height="60" src="data:,">'
PAGE = f'{{}}<figure id="top-up"><button>{STILL}</button><p>The caption</p></figure>'
# For each state: its four powers as printed, the heights of its three layers, and of its level.
SHOWN = """(states) => states.map((state) => {
  const layers = [...state.querySelectorAll("rect")].map((box) => box.getBBox());
  const ground = layers[0].y + layers[0].height;
  return [
    ...[...state.querySelectorAll("text")].map((number) => Number(number.textContent)),
    ...layers.map((layer) => layer.height / layers[0].height),
    (ground - state.querySelector("path").getBBox().y) / layers[0].height,
  ];
})"""


@pytest.fixture(scope="module")
def slider():
    return price_slider("top-up", PANELS, mu=(1, 1), prices=(0.25, 0.25), beta=0.75).data


@pytest.fixture
def show(browser, slider):
    """Open a page with the slider. The test fails if the page has an error or asks for a file."""
    contexts, faults = [], []

    def show(**options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("request", faults.append)
        page.set_content(PAGE.format(slider))
        return page

    yield show
    for context in contexts:
        context.close()
    assert faults == []


def by_hand(s, lambda1):
    """Theorem 1's first case, at direct gains s, inter-user gains 1 and the other multipliers."""
    eta1, eta2 = s / lambda1, s / 0.25
    eta = eta1 + eta2
    p12, p21 = max(0.25 * eta / (lambda1 * eta2) - 1, 0), max(eta / eta1 - 1, 0)
    fresh, level = s * (p12 + p21), 0.75 * eta
    common = level - 1 - fresh
    pu1, pu2 = common * eta1 / (lambda1 * eta**2), common * eta2 / (0.25 * eta**2)
    return [p12, p21, pu1, pu2, 1, fresh, common, level]


@pytest.mark.parametrize(
    ("keys", "price"), [([], 0.25), (["ArrowRight"] * 3, 0.28), (["Home"], 0.15), (["End"], 0.5)]
)
def test_the_keys_move_the_price_and_the_picture_follows_theorem_1(show, keys, price):
    page = show()
    for key in ["Tab", *keys]:
        page.keyboard.press(key)
    expect(page.get_by_role("slider", name="user 1's price")).to_be_focused()
    expect(page.locator("#levels-lambda1")).to_have_text(f"{price:.2f}")
    expect(page.locator("#levels-price")).to_have_attribute("aria-valuetext", f"{price:.2f}")
    shown = np.array(page.locator(".state").evaluate_all(SHOWN))
    np.testing.assert_allclose(shown[-1], by_hand(DIRECT[-1], price), atol=0.0051)

    floor, common, level = 1 + shown[:, 5], shown[:, 6], shown[:, 7]
    np.testing.assert_allclose(common, np.maximum(level - floor, 0), atol=0.002)
    assert f"on in {np.count_nonzero(common)} of the 8" in page.inner_text("#levels-status")


def test_a_finger_moves_it_on_a_phone_and_nothing_is_cut_off(show):
    page = show(viewport={"width": 360, "height": 740}, has_touch=True)
    page.locator("#levels-price").tap(position={"x": 3, "y": 14})
    expect(page.locator("#levels-lambda1")).to_have_text("0.15")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#levels").bounding_box()["height"] < 600


def test_it_stands_in_for_the_figure_and_keeps_the_caption(show):
    page = show()
    expect(page.get_by_alt_text("still")).to_be_hidden()
    expect(page.get_by_text("The caption")).to_be_visible()
    expect(page.locator("#levels svg").first).to_be_visible()


def test_the_chapters_slider_takes_the_arrow_keys_in_jupyterlab(folder, lab):  # noqa: F811
    chapter = nbformat.read(folder / "chapters/closed-forms.ipynb", 4)
    caption = next(k for k, cell in enumerate(chapter.cells) if "%%caption top-up" in cell.source)
    del chapter.cells[caption + 2 :]
    nbformat.write(chapter, folder / "opening.ipynb")
    page = lab("opening.ipynb")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.ready")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(page.get_by_text("What the receiver hears").last).to_be_visible(timeout=PATIENCE)
    for key in ("ArrowUp", "ArrowRight"):
        page.locator("#levels-price").press(key)
    expect(page.locator("#levels-lambda1")).to_have_text("0.27")
    still = page.get_by_alt_text("Two panels of four stacked bars")
    expect(still).to_be_attached()
    expect(still).to_be_hidden()


def test_paper_gets_the_still_figure(show):
    page = show()
    page.emulate_media(media="print")
    expect(page.get_by_alt_text("still")).to_be_visible()
    expect(page.locator("#levels")).to_be_hidden()


def test_without_script_the_figure_stays_and_there_is_no_dead_slider(show):
    page = show(java_script_enabled=False)
    expect(page.get_by_alt_text("still")).to_be_visible()
    expect(page.get_by_role("slider")).to_have_count(0)
    assert "run all the cells" in page.inner_text("#levels")


def test_the_words_and_the_level_take_the_colour_of_the_theme(show):
    page = show()
    page.add_style_tag(content="body { color: rgb(220, 221, 222) }")
    expect(page.locator(".state text").first).to_have_css("fill", "rgb(220, 221, 222)")
    expect(page.locator(".state path").first).to_have_css("stroke", "rgb(220, 221, 222)")


def test_every_blank_of_the_shared_page_is_filled(slider):
    assert re.findall("__[A-Z]+__", slider) == []


def test_states_whose_fresh_power_goes_to_the_receiver_are_refused():
    with pytest.raises(ValueError, match="inter-user gains must pass"):
        price_slider("top-up", [Panel("", "", DIRECT, 0.3)], (1, 1), (0.25, 0.25), 0.75)
