"""Move a finished build into the output folder, all or nothing, touching no file of the user's.

The user's files may lie among ours, and a folder may be a link to another file system, so no single
rename can do it. Each new file is first copied beside its place, under a hidden name. Then the old
files are renamed aside, and the new ones into place. Until the last is there this can be undone,
at once or, after a kill, by the next build.
"""

import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from filelock import FileLock

_MANIFEST = ".coopofdma-files.json"  # the files of the last build
_TOUCHED = ".coopofdma-touched.json"  # the files that may have a hidden twin to clear away
_ARRIVING = ".coopofdma-arriving.json"  # the new files; it exists while a swap can be undone
_LOCK = ".coopofdma-lock"  # or one build could undo the swap that another is making


def refuse_foreign(out: Path, names: Iterable[str]) -> None:
    """Raise a ValueError if writing `names` into `out` would fail, or lose what a user wrote."""
    ours = _listed(out / _MANIFEST)
    # Plain `jupyter-book build` writes the same files, and lists none.
    plain = (out / "html/_static/coopofdma.css").is_file() and (out / ".doctrees").is_dir()
    for name in names:
        path = out / name
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        theirs = path.exists() and path.stat().st_size and not (name in ours or plain)
        if not folder.is_dir() or path.is_dir() or theirs:
            raise ValueError(
                f"{path if folder.is_dir() else folder} is in the way, and no build wrote it. "
                "Move it, or choose another --out."
            )
        if not os.access(folder, os.W_OK):
            raise ValueError(f"{folder} cannot be written to. Choose another --out.")


def publish(built: Path, out: Path) -> None:
    """Replace the last build in `out` by the files under `built`."""
    new = {path.relative_to(built).as_posix() for path in built.rglob("*") if path.is_file()}
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / _LOCK):
        _settle(out)
        refuse_foreign(out, sorted(new))
        arriving = [*new, _MANIFEST]
        touched = [*(_listed(out / _MANIFEST) | new), _MANIFEST]
        try:
            write_whole(out / _TOUCHED, json.dumps(touched))
            for name in new:
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(built / name, _twin(out / name, "new"))
            _twin(out / _MANIFEST, "new").write_text(json.dumps(sorted(new)), "utf-8")
            write_whole(out / _ARRIVING, json.dumps(arriving))
            for name in touched:
                if (out / name).is_file():
                    (out / name).replace(_twin(out / name, "old"))
            for name in arriving:
                _twin(out / name, "new").replace(out / name)
            (out / _ARRIVING).unlink()
        finally:
            _settle(out)


def recover(out: Path) -> None:
    """Bring the last book back, if a build was killed while it replaced that."""
    if any(out.glob(f"*{_TOUCHED}*")):  # the list or its twin
        with FileLock(out / _LOCK):
            _settle(out)


def _settle(out: Path) -> None:
    """Undo a swap that has not ended, and clear up. This too may be cut short and repeated."""
    touched = [out / name for name in _listed(out / _TOUCHED)]
    if (out / _ARRIVING).exists():
        for path in (out / name for name in _listed(out / _ARRIVING)):
            if path.is_file() and not _twin(path, "new").exists():
                path.replace(_twin(path, "new"))
        for path in touched:
            if _twin(path, "old").exists():
                _twin(path, "old").replace(path)
        (out / _ARRIVING).unlink()
    twins = [_twin(path, age) for path in touched for age in ("old", "new")]
    for path in (*twins, _twin(out / _ARRIVING, "new"), _twin(out / _TOUCHED, "new")):
        if path.is_file():
            path.unlink()
    (out / _TOUCHED).unlink(missing_ok=True)


def _twin(path: Path, age: str) -> Path:
    return path.with_name(f".{path.name}.coopofdma-{age}")


def write_whole(file: Path, text: str) -> None:
    """Write `file` so that it holds either all of `text` or what it held before."""
    _twin(file, "new").write_text(text, "utf-8")
    _twin(file, "new").replace(file)


def _listed(file: Path) -> set[str]:
    """The names in one of our lists, but none that lead out of the output folder."""
    if not file.is_file():
        return set()
    try:
        paths = [Path(name) for name in json.loads(file.read_text("utf-8"))]
    except (ValueError, TypeError):
        raise ValueError(
            f"{file} is damaged, so the last build's files cannot be told from yours. "
            "Choose another --out, or save what is yours and delete that folder."
        ) from None
    return {path.as_posix() for path in paths if not path.anchor and ".." not in path.parts}
