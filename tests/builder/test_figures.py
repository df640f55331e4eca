"""A figure's files are the same whatever the user's style, and its numbers can be read back."""

import json
import os
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import papermill
import pytest
from nbconvert import HTMLExporter
from tiny_book import plan, write_book, write_chapter

import coopofdma as co
from coopofdma import book
from coopofdma.book.records import hidden_in

OTHER_STYLE = """
text.usetex: True
text.color: white
axes.labelcolor: white
axes.facecolor: black
figure.facecolor: black
font.family: serif
image.cmap: jet
savefig.bbox: tight
savefig.transparent: True
svg.fonttype: none
pdf.compression: 0
"""
DRAW = """
import matplotlib.pyplot as plt
fig, (left, right) = plt.subplots(1, 2)
left.plot([0, 1], [1, 0], "o-", label="$R_1$")
left.legend()
right.imshow([[0, 1], [2, 3]])
"""


def test_the_files_depend_on_neither_the_style_nor_the_date(tmp_path):
    code = (
        f"from coopofdma.book.style import save, use_style\nuse_style()\n{DRAW}\n"
        "for kind in 'png', 'pdf', 'svg': save(fig, f'figure.{kind}', kind)"
    )
    files = []
    for day, style in enumerate(["", OTHER_STYLE], 1):
        (tmp_path / "matplotlibrc").write_text(style)
        environment = os.environ | {"SOURCE_DATE_EPOCH": str(86_400 * day)}
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
        files.append({file.name: file.read_bytes() for file in tmp_path.glob("figure.*")})
    assert len(files[0]) == 3 and files[0] == files[1]


def test_a_chapters_figure_ignores_the_users_style(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_book(tmp_path, ["one"])
    cells = "from coopofdma import book\nbook.setup()", f"{DRAW}book.figure('one', fig)"
    write_chapter(tmp_path / "chapters/one.ipynb", "", *cells)
    files = []
    for style in "", OTHER_STYLE:
        (tmp_path / "matplotlibrc").write_text(style)
        record = hidden_in(plan(tmp_path)[0]["one"])["record/figure/one"]
        files.append(json.loads(record)["files"])
    assert {*files[0]} == {"png", "pdf"} and files[0] == files[1]


def test_a_region_on_the_users_axes_follows_the_users_style():
    region = co.rate_region(co.Channel(1, 1, 4, 4), points=5)
    with plt.rc_context({"lines.linewidth": 7, "axes.labelcolor": "red"}):
        axes = plt.Figure().subplots()
        region.plot(axes)
    assert (axes.lines[0].get_linewidth(), axes.xaxis.label.get_color()) == (7, "red")


@pytest.mark.parametrize("mode", ["", "full"], ids=["by hand", "in a build"])
def test_a_figures_numbers_come_back_to_the_last_bit(tmp_path, monkeypatch, mode):
    monkeypatch.setenv("COOPOFDMA_BOOK", mode)
    cell = """
import numpy as np
y = [*np.random.default_rng(0).lognormal(0, 30, 500), np.nan, np.inf]
book.figure("noise", fig, {"None": {"y": y}, "1, 2": {"z": 0.1}}, units={"y": "dB"})
book.figure("sketch", fig)
"""
    chapter, out = tmp_path / "one.ipynb", tmp_path / "out.ipynb"
    write_chapter(chapter, "", "from coopofdma import book\nbook.setup()", DRAW + cell)
    papermill.execute_notebook(chapter, out, progress_bar=False)
    table = book.figure_numbers(out, "noise")
    y = [*np.random.default_rng(0).lognormal(0, 30, 500), np.nan, np.inf]
    np.testing.assert_array_equal(table["y"], [*y, np.nan])
    assert table["y"].dtype == table["z"].dtype == float
    assert list(table["curve"]) == ["None"] * 502 + ["1, 2"]
    assert (table["y_unit"][0], table["z"][502]) == ("dB", 0.1)
    with pytest.raises(ValueError, match="no figure 'nois'. Did you mean noise"):
        book.figure_numbers(out, "nois")
    with pytest.raises(ValueError, match="one.ipynb holds no figure's numbers. Run it"):
        book.figure_numbers(chapter, "noise")


@pytest.mark.filterwarnings("error:Your element with mimetype")
def test_nbconvert_neither_shows_a_hidden_output_nor_warns_of_it(tmp_path):
    chapter, out = tmp_path / "one.ipynb", tmp_path / "out.ipynb"
    cell = "book.glue(secret=str(7**20))"
    write_chapter(chapter, "", "from coopofdma import book\nbook.setup()", cell)
    notebook = papermill.execute_notebook(chapter, out, progress_bar=False)
    page, _ = HTMLExporter().from_filename(str(out))
    assert str(7**20) in hidden_in(notebook)["secret"] and str(7**20) not in page


def test_the_numbers_of_a_notebook_that_release_1_3_ran(tmp_path):
    prefix = "application/papermill.record/"
    output = nbformat.v4.new_output(
        "display_data",
        {f"{prefix}text/plain": '[["curve", "y"], ["a", 0.5]]'},
        metadata={"scrapbook": {"name": "numbers/old", "mime_prefix": prefix}},
    )
    cell = nbformat.v4.new_code_cell(outputs=[output])
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "old.ipynb")
    table = book.figure_numbers(tmp_path / "old.ipynb", "old")
    assert table.to_dict("list") == {"curve": ["a"], "y": [0.5]}
