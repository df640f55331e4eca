"""Publishing is all or nothing, wherever it is cut short."""

import errno
import itertools
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from tiny_book import snapshot

from coopofdma.builder.check import accept
from coopofdma.builder.publish import publish, recover


def write(folder, text, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def out(tmp_path):
    """An old book, with files of the user's among its own."""
    old = write(tmp_path / "old", "old", "claims.json", "html/index.html", "html/gone.html")
    publish(old, tmp_path / "out")
    return write(tmp_path / "out", "mine", "notes.txt", "html/CNAME")


@pytest.fixture
def new(tmp_path):
    return write(tmp_path / "new", "new", "claims.json", "html/index.html", "figures/added.png")


def before_each_move(patch, action):
    replace, count = Path.replace, itertools.count()
    patch.setattr(Path, "replace", lambda file, to: action(next(count)) or replace(file, to))


def kills(out, work):
    """Copies of `out` as a kill would leave it, one before each file that `work` moves."""
    copies = []
    with pytest.MonkeyPatch.context() as patch:
        before_each_move(patch, lambda n: copies.append(shutil.copytree(out, f"{out}-{n}")))
        work()
    return [Path(copy) for copy in copies]


def test_the_new_book_replaces_the_old_and_nothing_else(out, new):
    publish(new, out)
    files = {name.as_posix(): text for name, text in snapshot(out).items() if name.name[0] != "."}
    mine = dict.fromkeys(["notes.txt", "html/CNAME"], b"mine")
    assert files == mine | {name.as_posix(): b"new" for name in snapshot(new)}


def test_an_error_at_any_move_leaves_the_old_book(out, new, monkeypatch):
    before = snapshot(out)
    for failing in range(10):  # two lists, then three files and the manifest out, and as many in

        def fail(move, failing=failing):
            if move == failing:
                raise OSError(errno.EIO, "Input/output error")

        with monkeypatch.context() as patch, pytest.raises(OSError, match="Input/output"):
            before_each_move(patch, fail)
            publish(new, out)
        assert snapshot(out) == before


def test_the_old_book_returns_after_a_kill_and_after_a_kill_of_the_recovery(out, new):
    before = snapshot(out)
    killed = kills(out, lambda: publish(new, out))
    assert len(killed) == 10
    for folder in killed:
        shown = {text for name, text in snapshot(folder).items() if name.name[0] != "."}
        assert not {b"old", b"new"} <= shown
        for again in kills(folder, lambda folder=folder: recover(folder)):
            recover(again)
            assert snapshot(again) == before
        assert snapshot(folder) == before


@pytest.mark.parametrize("linked", ["html", "html/_static"])
def test_a_folder_may_be_a_link_to_another_file_system(out, new, linked):
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == out.stat().st_dev:
        pytest.skip("no second file system")
    write(new, "new", "html/_static/site.css")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as elsewhere:
        (out / linked).mkdir(exist_ok=True)
        moved = shutil.move(out / linked, elsewhere)
        (out / linked).symlink_to(moved)
        publish(new, out)
        publish(write(new, "newer", "html/_static/site.css"), out)
        assert (out / linked).is_symlink()
        assert (out / "html/_static/site.css").read_text() == "newer"
        assert sorted(os.listdir(out / "html")) == ["CNAME", "_static", "index.html"]


def test_a_link_that_leads_nowhere_is_refused(out, new):
    (out / "figures").symlink_to("nowhere")
    with pytest.raises(ValueError, match="figures is in the way"):
        publish(new, out)


def test_a_full_disk_leaves_the_old_book(out, new, monkeypatch):
    def copy(source, target):
        Path(target).write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = snapshot(out)
    monkeypatch.setattr(shutil, "copyfile", copy)
    with pytest.raises(OSError, match="No space"):
        publish(new, out)
    assert snapshot(out) == before


def test_accept_reads_the_last_whole_book(tmp_path):
    results = '{"skipped": [], "changed": false, "claims": {}, "figures": {"%s": {}}}'
    publish(write(tmp_path / "old", results % "old", "results.json"), tmp_path / "out")
    new = write(tmp_path / "new", results % "new", "results.json")
    killed = kills(tmp_path / "out", lambda: publish(new, tmp_path / "out"))[-1]
    accept(killed, tmp_path / "reference.json")
    assert '"old"' in (tmp_path / "reference.json").read_text()


def test_an_empty_file_of_the_users_is_not_in_the_way(out, new):
    """A reader who pushes the site to GitHub Pages may have made .nojekyll for themselves."""
    write(out, "", "html/.nojekyll")
    publish(write(new, "", "html/.nojekyll"), out)
    assert (out / "html/index.html").read_text() == "new"


def test_a_file_of_the_users_is_not_overwritten(out, new):
    before = snapshot(write(out, "mine", "figures/added.png"))
    with pytest.raises(ValueError, match="added.png is in the way"):
        publish(new, out)
    assert snapshot(out) == before


def test_a_damaged_manifest_is_named(out, new):
    write(out, "", ".coopofdma-files.json")
    with pytest.raises(ValueError, match="files.json is damaged"):
        publish(new, out)
