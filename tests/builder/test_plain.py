"""A reader's copy gives the site that plain Jupyter Book gives.

The plain build also passes through each inner name of myst-nb that the extension uses.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from test_build import SUMMARIES, write_line
from tiny_book import coopofdma, snapshot, write_book, write_chapter

from coopofdma.builder.build import build
from coopofdma.builder.pdf import find_chromium

JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
PAGE = """# A page

![A picture](../images/x.png)

```{literalinclude} model.py
```

{download}`The model <model.py>`, and {download}`its data <../data/gains.csv>`.

```{include} ../README.md
```
"""
FILES = {
    "chapters/page.md": PAGE,
    "chapters/model.py": "shown_from_a_file = 1",
    "chapters/unlisted.md": "# A page that the contents leave out",
    "data/gains.csv": "s10\n1\n",
    "README.md": "Included from the README.",
    "_static/mine.css": "p { color: red; }",
    "_ext/mine.py": "def setup(app): app.add_js_file(None, body='// by my extension')",
}
SETTINGS = {
    "logo": "logo.png",
    "repository": {"url": "https://github.com/reader/book", "branch": "main"},
    "launch_buttons": {"binderhub_url": "https://binder.example.org", "thebe": True},
    "html": {"use_repository_button": True, "announcement": "Notes of a reader."},
}


def write_copy(folder):
    write_book(folder, ["line", "meant", "page"], SUMMARIES)
    write_line(folder)
    write_chapter(folder / "chapters/meant.ipynb", "x = 1", "1 / 0", "print('went', 'on')")
    notebook = nbformat.read(folder / "chapters/meant.ipynb", 4)
    notebook.cells[2].metadata.tags = ["raises-exception"]
    nbformat.write(notebook, folder / "chapters/meant.ipynb")
    for name in [*FILES, "images/x.png"]:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(FILES.get(name, ""))
    for name in "logo.png", "images/x.png":
        plt.imsave(folder / name, [[0, 1]])
    config = yaml.safe_load((folder / "_config.yml").read_text()) | SETTINGS
    config["sphinx"]["local_extensions"] = {"mine": "_ext"}
    (folder / "_config.yml").write_text(yaml.safe_dump(config))
    return folder


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """Our site and the plain one. Ours is made in a temporary folder with a bracket in its path."""
    ours = write_copy(tmp_path_factory.mktemp("ours"))
    plain = shutil.copytree(ours, tmp_path_factory.mktemp("plain") / "book")
    (temporary := ours / "temp[1]").mkdir()
    done = coopofdma(ours, "build", env=os.environ | {"TMPDIR": str(temporary)})
    assert done.returncode == 0, done.stderr
    done = subprocess.run([*JUPYTER_BOOK, "build", "-W", "."], cwd=plain, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return ours / "_build/html", plain / "_build/html"


def page(site, name):
    return BeautifulSoup((site / name).read_text("utf-8"), "html.parser")


def test_both_sites_have_the_same_files_and_pages(sites):
    ours, plain = map(snapshot, sites)
    assert ours.keys() == plain.keys()
    differ = {path.name for path in ours if ours[path] != plain[path]}
    # The first four hold run times, and the last is a digest of the settings.
    assert differ <= {"index.html", "searchindex.js", "line.csv", "line.ipynb", ".buildinfo"}
    download = Path("_sources/chapters/line.ipynb")
    downloads = [re.sub(rb"\d{10}\.\d+", b"", site[download]) for site in (ours, plain)]
    assert downloads[0] == downloads[1] and b"It rises." in downloads[0]
    fronts = [re.sub(rb"<p>\d+\.\d</p>", b"", site[Path("index.html")]) for site in (ours, plain)]
    assert fronts[0] == fronts[1]


@pytest.mark.parametrize("which", [0, 1], ids=["ours", "plain"])
def test_a_site_has_all_that_the_reader_added(sites, which):
    site = sites[which]
    text, meant = page(site, "chapters/page.html"), page(site, "chapters/meant.html")
    assert "shown_from_a_file" in text.text and "Included from the README." in text.text
    assert "// by my extension" in str(text) and "Notes of a reader." in text.text
    files = [image["src"] for image in text.select("img")]
    files += [link["href"] for link in text.select("a.download")]
    assert {Path(file).name for file in files} == {"logo.png", "x.png", "model.py", "gains.csv"}
    assert all((site / "chapters" / file).is_file() for file in files)
    styles = [link["href"] for link in text.select("link[rel=stylesheet]")]
    assert "mine.css" in styles[-1]  # the last one wins

    assert "ZeroDivisionError" in meant.text and "went on" in meant.text
    assert meant.select("a[href='https://github.com/reader/book']")
    assert meant.select("a[href^='https://binder.example.org/v2/gh/reader/book/main']")
    assert meant.select("script[src*=thebe]")
    assert not (site / "chapters/unlisted.html").exists()


@pytest.mark.parametrize("which", [0, 1], ids=["ours", "plain"])
def test_a_site_has_all_that_we_add(sites, which):
    site = sites[which]
    front = (site / "index.html").read_text()
    assert "holds: 1" in front and "line.png" in (site / "chapters/line.html").read_text()
    assert float(re.findall(r"<p>(\d+\.\d)</p></td>", front)[0]) > 0
    assert (site / ".nojekyll").is_file()
    claims = (site / "claims.json").read_text()
    assert json.loads(claims)[0]["id"] == "rises"
    assert claims == (site.parent / "claims.json").read_text()


def test_a_draft_keeps_the_readers_banner_and_needs_no_links(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", as_on_windows)
    build(write_copy(tmp_path), tmp_path / "_build", quick=True, only=["meant"])
    banner = page(tmp_path / "_build/html", "index.html").select_one(".bd-header-announcement")
    assert re.search("Draft.*Notes of a reader", banner.text)
    assert (tmp_path / "_build/html/_images/x.png").is_file()


def test_the_pdf_is_printed_under_a_long_temporary_path(tmp_path):
    try:
        find_chromium()
    except ValueError:
        pytest.skip("no Chromium on the PATH or in the variable CHROMIUM")
    write_book(tmp_path / "book", ["page"])
    (tmp_path / "book/chapters/page.md").write_text("# A page")
    (temporary := tmp_path / ("long[1] " * 15)).mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    done = coopofdma(tmp_path / "book", "build", "--pdf", env=environment)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "book/_build/book.pdf").read_bytes().startswith(b"%PDF")
    assert not list(temporary.iterdir())
