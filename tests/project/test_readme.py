"""The README's examples, run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from coopofdma.builder.source import copy_source

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")


def run(program, folder):
    (line,) = re.findall(rf"^{program} .*", README.split("```sh")[2].split("```")[0], re.MULTILINE)
    shutil.copytree(ROOT / "tests/cases", folder / "tests/cases")
    shutil.copytree(ROOT / "chapters", folder / "chapters")
    command = [sys.executable, "-m", *shlex.split(line)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_python(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    names = {}
    exec(code, names)
    assert names["solution"].converged
    assert "Region of 33 points" in capsys.readouterr().out


def test_solve(tmp_path):
    assert "Certified gap" in run("coopofdma solve", tmp_path)


def test_best_rates(tmp_path):
    assert "half duplex" in run("coopofdma best-rates", tmp_path).lower()


def test_papermill(tmp_path):
    run("papermill", tmp_path)
    assert "0.7828" in (tmp_path / "out.ipynb").read_text("utf-8")  # the stored optimum


def test_scenario(tmp_path):
    """The scenario's three lines, as a draft of one chapter."""
    shutil.copytree(ROOT / "tests/cases", tmp_path / "tests/cases")
    copy_source(ROOT, tmp_path)
    lines = README.split("```sh")[3].split("```")[0].strip()
    lines = lines.replace("\ncoopofdma", f"\n{shlex.quote(sys.executable)} -m coopofdma")
    subprocess.run(f"{lines} --quick --only system-model", shell=True, cwd=tmp_path, check=True)
    page = (tmp_path / "my-book/html/chapters/system-model.html").read_text("utf-8")
    assert "budgets of 2 and 1" in page
    assert "rayleigh.csv" in page


def prose_of(page):
    """A page without its code, where a link is only an example."""
    return re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)


def test_links_lead_to_files():
    targets = [
        page.parent / target
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for target in re.findall(r'(?:\]\(|src=")([^)"#]+)', prose_of(page))
    ]
    assert targets
    assert [target for target in targets if not target.exists()] == []
