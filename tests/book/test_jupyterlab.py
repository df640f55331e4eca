"""What a reader sees in JupyterLab: a chapter before its run, after one, and as downloaded."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect
from tiny_book import ROOT, write_book

from coopofdma.builder.build import build

PATIENCE = 90_000  # milliseconds
RAW = r"\\[a-zA-Z]+|\$|\{\{|\{(?:glue|ref|doc|cite|admonition|book)|\(eq\w+\)=|\*\*|<a id"
SHOWN = """() => [...document.querySelectorAll(".jp-Notebook .jp-RenderedMarkdown")].map((part) => {
  const words = part.cloneNode(true);
  words.querySelectorAll("pre, code, mjx-container").forEach((e) => e.remove());
  return words.textContent;
}).join(" ").replace(/\\s+/g, " ")"""
FILE = "$1_a_ <b>$.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    shutil.copytree(ROOT / "chapters", folder / "chapters")
    shutil.copy(ROOT / "tests/cases/rayleigh.csv", folder / FILE)
    (folder / "mine.yml").write_text(f"channel_file: {json.dumps(FILE)}")
    return folder


@pytest.fixture(scope="module")
def address(browser, folder, tmp_path_factory):
    """A JupyterLab of the test's own, which calls nobody and draws every cell at once."""
    home, token = tmp_path_factory.mktemp("jupyter"), secrets.token_hex()
    settings = home / "CONFIG/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    places = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"),
        *("--LabApp.extension_manager=readonly", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.expose_app_in_browser=True",
    ]
    with (home / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=folder, env=os.environ | places, stderr=log)
    try:
        while not (url := re.search(r"http://127.0.0.1:\d+", (home / "log").read_text())):
            assert server.poll() is None, (home / "log").read_text()
            time.sleep(0.2)
        yield f"{url[0]}/doc/tree/{{}}?token={token}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture
def lab(browser, address):
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    page.set_default_timeout(PATIENCE)

    def show(notebook):
        page.goto(address.format(notebook))
        page.locator(".jp-Notebook h2").last.wait_for(state="attached")
        page.locator(".jp-Notebook mjx-container").last.wait_for(state="attached")
        return page

    yield show
    page.close()


def rerun(folder, chapter, *parameters):
    command = [sys.executable, "-m", "papermill", f"chapters/{chapter}.ipynb", f"{chapter}.ipynb"]
    subprocess.run([*command, *parameters], cwd=folder, check=True, capture_output=True)
    return f"{chapter}.ipynb"


def text_without_markup(page):
    for _ in range(100):  # maths is typeset a cell at a time
        text = page.evaluate(SHOWN)
        if not (raw := re.findall(f".{{0,30}}(?:{RAW}).{{0,30}}", text)):
            break
        page.wait_for_timeout(300)
    assert raw == []
    assert page.locator("mjx-merror").all_text_contents() == []
    return text


def expect_described_figures(page):
    """The two figures of the chapter on the channel, each with the alt text of its caption."""
    figures = page.locator(".jp-Notebook .jp-OutputArea img")
    expect(figures).to_have_count(2, timeout=PATIENCE)
    for figure in figures.all():
        expect(figure).to_have_attribute("alt", re.compile(r"^(\S+ ){6}"))
        assert figure.evaluate("image => image.naturalWidth") > 0


def test_a_rerun_has_numbers_captions_equation_numbers_and_folded_solutions(folder, lab):
    page = lab(rerun(folder, "system-model", "-p", "scenario", "mine.yml"))
    expect_described_figures(page)
    expect(page.locator(".cm-line", has_text="states: int")).to_be_visible()
    text = text_without_markup(page)
    assert "This page is about your scenario" in text
    assert "Fig. 1. The cooperative OFDMA channel: the 150 states on three subchannels" in text
    assert re.search(r"The simulation gives an SNR of 2\.\d\d", text)
    expect(page.locator(".jp-RenderedMarkdown code", has_text=FILE)).to_have_count(2)
    tags = page.locator("mlabeledtr > :first-child").all_text_contents()
    assert tags == ["(1)", "(2)", "(3)"]
    assert "Exercise 2" in text
    assert not re.search("Jensen|Fading, power control", page.inner_text(".jp-Notebook"))
    for folded in ("Input", "Output"):  # the output's dots show once the code is open
        page.locator(f".jp-{folded}Placeholder .jp-MoreHorizIcon").last.click()
    expect(page.get_by_text("Fading, power control").last).to_be_visible()


def test_a_download_shows_the_chapter_with_its_results(folder, lab, tmp_path):
    shutil.copytree(ROOT / "chapters", tmp_path / "chapters")
    write_book(tmp_path, ["system-model", "feedback"])
    shutil.copy(ROOT / "references.bib", tmp_path)
    build(tmp_path, tmp_path / "_build", quick=True, only=["system-model"])
    shutil.copy(tmp_path / "_build/html/_sources/chapters/system-model.ipynb", folder / "got.ipynb")
    page = lab("got.ipynb")
    expect_described_figures(page)
    text = text_without_markup(page)
    assert "Fig. 1. The cooperative OFDMA channel" in text and "The simulation gives an SNR" in text


def test_a_rerun_shows_verdicts_and_derived_equations(folder, lab):
    small = ["-p", "states", "50", "-p", "points", "5", "-p", "iterations", "200"]
    page = lab(rerun(folder, "rate-regions", *small))
    expect(page.get_by_text("Criterion").first).to_be_attached(timeout=PATIENCE)
    assert re.search(r"power control adds \d+% to the sum rate", text_without_markup(page))

    page = lab(rerun(folder, "optimality"))
    text_without_markup(page)
    assert "(22)" in page.locator("mlabeledtr > :first-child").all_text_contents()


def test_a_chapter_reads_before_its_run_and_runs_twice_by_hand(lab):
    page = lab("chapters/system-model.ipynb")
    assert "The simulation gives" not in text_without_markup(page)
    notebook = "jupyterapp.shell.currentWidget"
    page.evaluate(f"{notebook}.sessionContext.ready")
    texts = []
    for _ in range(2):
        assert page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')") is not False
        texts.append(text_without_markup(page))
        expect_described_figures(page)
        assert "Error" not in page.inner_text(".jp-Notebook")
    assert texts[0] == texts[1] and "The simulation gives an SNR of" in texts[0]

    page.get_by_role("link", name="The chapter on feedback").click()
    page.wait_for_function(f"{notebook}.context?.path === 'chapters/feedback.ipynb'")
