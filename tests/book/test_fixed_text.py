"""A chapter's whole text, Markdown cells and headings too, stays true when its setting changes."""

import re

import papermill
import pytest
from tiny_book import ROOT

from coopofdma.book.records import MODE

SCENARIOS = ROOT / "tests/cases/scenarios"
NO_GAIN = {"scenario": str(SCENARIOS / "no-gain.yml")}
# A result that is no number, or a change of nothing that is told as a change.
NONSENSE = r"\b(?:nan|inf|undefined)\b|[-−]0(?:\.0+)?%|\b(?:loses|falls by|takes) (?:[-−]|0%)"
# Words that rate a link or a pair. They are true of some gains only, so a run must choose them.
PRAISE = r"favourable|hear each other well|(?:good|modest|strong) (?:link|partner)"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Run a chapter as a draft, and return all that a reader sees but its code, on one line."""
    monkeypatch.setenv(MODE, "draft")

    def whole_text(chapter, **parameters):
        path, out = ROOT / f"chapters/{chapter}.ipynb", tmp_path / "run.ipynb"
        texts = []
        for cell in papermill.execute_notebook(path, out, parameters, progress_bar=False).cells:
            texts += [cell.source] if cell.cell_type == "markdown" else []
            for output in cell.get("outputs", []):
                texts.append(output.get("text") or output.get("data", {}).get("text/markdown", ""))
        text = " ".join(" ".join(texts).split())
        assert re.findall(NONSENSE, text) == []
        return text

    return whole_text


def test_who_gains_tells_of_relaying_and_of_walls_only_where_there_are_some(read):
    usual = read("who-gains")
    upset = read("who-gains", partner_gain=0.01, wall_loss=0, **NO_GAIN)
    for sentence in ("The stronger user pays.", "No walls between the partners", "20 dB more"):
        assert sentence in usual and sentence not in upset
    assert re.findall(PRAISE, upset) == []
    assert "in panel (b), it gives 0% with full duplex, and 0% with half duplex" in upset
    # The statement on equal users is exact on the chapter's symmetric sample.
    assert "Without phase lock the gain is 0% at every SNR" in usual


def test_the_chapter_on_peaks_tells_of_cooperation_only_where_there_is_some(read):
    sentence = "cooperation counts for more"
    assert sentence in read("peak-power") and sentence not in read("peak-power", **NO_GAIN)


def test_the_conclusion_tells_of_no_gain_where_there_is_none(read):
    text = read("conclusion", **NO_GAIN)
    assert "Cooperation adds nothing" in text and "Full-duplex cooperation adds" not in text
    assert re.findall(PRAISE, text) == []
