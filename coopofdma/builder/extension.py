"""The Sphinx extension: gather what the chapters recorded, and offer it to pages as directives.

Plain Jupyter Book runs a chapter inside myst-nb, which has no public way to hand over its outputs.
So this file, and no other, uses myst-nb's inner names: `retrieve_glue_data` with its error,
`PendingGlueReference`, `env.nb_metadata`, and the `.ipynb` and `.glue.json` files under
`env.mystnb_config.output_folder`. It also reads Sphinx's `temp_data`, since autodoc does not say in
which module it is listing a name.
"""

import base64
import json
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from myst_nb.core.variables import RetrievalError
from myst_nb.ext.glue.utils import PendingGlueReference, retrieve_glue_data
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from .. import __all__ as _LIBRARY
from ..book.records import MODE
from . import pages, verdicts
from .check import RESULTS
from .downloads import download
from .notebooks import let_folds_speak, prepare_notebook, unwrap_prose
from .source import chapter_name, contents, repository

_log = logging.getLogger(__name__)
_STATIC = Path(__file__).parent / "static"
_SUMMARIES: dict[str, Callable[[pages.Book], str]] = {
    "book-claims": verdicts.claims_table,
    "book-verdicts": verdicts.verdict_summary,
    "book-record": pages.build_record,
    "book-source": pages.getting_the_source,
    "book-citation": pages.citation,
}


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    os.environ[MODE] = "full"  # for the kernels that plain `jupyter-book build` starts
    app.setup_extension("coopofdma.builder.finding")
    app.setup_extension("sphinx.ext.autodoc")
    app.add_config_value("coopofdma_build", {}, "env")
    app.add_directive("book-figure", _Figure)
    for name in _SUMMARIES:
        app.add_directive(name, _Summary)
    app.connect("config-inited", _add_favicon)
    app.connect("builder-inited", _add_to_site)
    app.connect("env-get-outdated", _always_read)
    app.connect("env-before-read-docs", _order_pages)
    app.connect("env-purge-doc", lambda app, env, doc: _records(env).pop(doc, None))
    app.connect("source-read", prepare_notebook)
    app.connect("autodoc-skip-member", _listed_above)
    app.connect("doctree-read", unwrap_prose)
    app.connect("doctree-read", _gather)
    app.connect("doctree-read", _excuse_values)
    app.connect("missing-reference", _excuse_reference, priority=900)
    app.connect("env-updated", _write_results)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", let_folds_speak)
    app.connect("build-finished", _write_downloads)
    return {"parallel_read_safe": False}


def _add_favicon(app: Sphinx, config: Config) -> None:
    config.html_favicon = config.html_favicon or str(_STATIC / "coopofdma.svg")


def _add_to_site(app: Sphinx) -> None:
    """Add our styles, which a reader's own then override, and our banner before theirs."""
    app.config.html_static_path.append(str(_STATIC))
    app.add_css_file("coopofdma.css", priority=700)
    app.add_js_file("coopofdma.js")
    theme = app.config.html_theme_options
    banner = pages.banner(pages.Book(**app.config.coopofdma_build))
    theme["announcement"] = f"{banner} {theme.get('announcement') or ''}".strip()


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Jupyter Book adds Thebe's script twice, which is an error in the browser, even if unused."""
    if not app.config.html_theme_options.get("launch_buttons", {}).get("thebe"):
        scripts = context["script_files"]
        scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}"]


def _listed_above(app: Sphinx, parent: str, name: str, *_: object) -> bool | None:
    """Skip a name of the solver library that `coopofdma.book` offers too, as Sphinx refuses twins.

    A released copy of the API page cannot say so itself, since it is older than the twins.
    """
    in_book = parent == "module" and app.env.temp_data.get("autodoc:module") == "coopofdma.book"
    return True if in_book and name in _LIBRARY else None


def _always_read(app: Sphinx, env: Any, *changes: object) -> list[str]:
    return [doc for doc in env.found_docs if _late(env, doc)]


def _order_pages(app: Sphinx, env: Any, docs: list[str]) -> None:
    docs.sort(key=lambda doc: _late(env, doc))


def _late(env: Any, doc: str) -> int:
    """Rank a page: those that show other chapters' results are read after them, on every build."""
    path = Path(env.doc2path(doc))
    if path.suffix != ".ipynb":
        return 2
    return int(any(name in path.read_text("utf-8") for name in _SUMMARIES))


def _records(env: object) -> dict[str, dict[str, Any]]:
    """Each page's records, by "kind/name"."""
    return vars(env).setdefault("coopofdma_records", {})


def _book(env: Any) -> pages.Book:
    order = [env.path2doc(page) for page in contents(Path(env.srcdir))]
    records = {doc: _records(env)[doc] for doc in order if _records(env).get(doc)}
    ran_here = {doc: env.nb_metadata[doc].get("exec_data") or {} for doc in records}
    seconds = {chapter_name(doc): run.get("runtime") or 0 for doc, run in ran_here.items()}
    source = Path(env.srcdir)
    facts = {"seconds": seconds, "source": source} | env.config.coopofdma_build
    facts |= {"records": records, "source": Path(facts["source"]), "repository": repository(source)}
    return pages.Book(**facts)


def _glued(env: Any, doc: str) -> dict[str, str]:
    """The text of each hidden output of a page, by its key."""
    if not env.nb_metadata[doc].get("glue"):
        return {}
    path = Path(env.mystnb_config.output_folder, f"{doc}.glue.json")
    outputs = json.loads(path.read_text("utf-8"))
    return {key: output["data"].get("text/plain", "") for key, output in outputs.items()}


def _gather(app: Sphinx, doctree: nodes.document) -> None:
    """Keep the records of the page just read, and check that it shows each of its figures."""
    env: Any = app.env
    records = {
        key.removeprefix("record/"): json.loads(text)
        for key, text in _glued(env, env.docname).items()
        if key.startswith("record/")
    }
    for key, record in records.items():
        kind, name = key.split("/")
        if kind != "parameters" and any(key in other for other in _records(env).values()):
            _log.warning(f"another chapter has a {kind} {name!r} too", location=env.docname)
        if kind == "figure":
            record["files"] = list(record["files"])  # the directive has written them
            if name not in env.temp_data.get("coopofdma_placed", []):
                _log.warning(
                    f"no %%caption or book-figure directive shows {name!r}", location=env.docname
                )
    _records(env)[env.docname] = records


def _excuse_reference(app: Sphinx, env: Any, node: nodes.Element, text: nodes.Element) -> Any:
    """In a partial build, a link into a chapter that was left out becomes plain text."""
    return text if env.config.coopofdma_build.get("skipped") else None


def _excuse_values(app: Sphinx, doctree: nodes.document) -> None:
    """A value quoted from such a chapter would leave a hole in its sentence, so say why."""
    skipped = app.config.coopofdma_build.get("skipped", ())
    for quote in list(doctree.findall(PendingGlueReference)):
        if quote.gtype == "text" and chapter_name(quote.refdoc) in skipped:
            quote.replace_self(nodes.emphasis(text="(not computed)"))


def _write_results(app: Sphinx, env: Any) -> None:
    book = _book(env)
    for name, (doc, _) in book.find("robustness").items():
        if name not in book.find("claim") and not book.skipped:
            _log.warning(f"robustness is recorded for {name!r}, which is no claim", location=doc)
    results = {
        "skipped": book.skipped,
        "changed": book.changed,
        "figures": {
            name: {"chapter": chapter_name(doc), "curves": figure["curves"]}
            for name, (doc, figure) in book.find("figure").items()
        },
        "claims": {
            name: {"chapter": chapter_name(doc), **{k: claim[k] for k in ("verdict", "timing")}}
            for name, (doc, claim) in book.find("claim").items()
        },
    }
    site = Path(app.outdir)
    (site.parent / RESULTS).write_text(json.dumps(results), "utf-8")
    text = json.dumps(verdicts.claims(book), indent=1, ensure_ascii=False) + "\n"
    for folder in (site, site.parent):
        (folder / "claims.json").write_text(text, "utf-8")
    # Or GitHub Pages drops _static. Sphinx's extension for this would delete a reader's CNAME.
    (site / ".nojekyll").touch()


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Put each chapter's results into the copy of it that the download button gives."""
    if error:
        return
    env: Any = app.env
    book = _book(env)
    folders = {Path(env.srcdir), book.source, Path.cwd(), Path.home(), Path(sys.prefix)}
    folders |= {Path(__file__).parents[2], *(Path(file).parent for file in book.files)}
    for doc in env.found_docs:
        written, copy = Path(env.doc2path(doc)), Path(app.outdir, "_sources", f"{doc}.ipynb")
        if written.suffix == ".ipynb" and copy.is_file():
            run = Path(env.mystnb_config.output_folder, f"{doc}.ipynb")
            outdated = {chapter_name(doc)} & {*book.outdated}
            notice = pages.banner(replace(book, skipped=(), outdated=outdated))
            copy.write_text(download(written, run, _glued(env, doc), notice, folders), "utf-8")


class _Summary(SphinxDirective):
    """A directive of `_SUMMARIES`, which shows what a function writes about the book."""

    def run(self) -> list[nodes.Node]:
        parts = self.parse_text_to_nodes(_SUMMARIES[self.name](_book(self.env)))
        return [nodes.container("", *parts, classes=[self.name])]


class _Figure(SphinxDirective):
    """`book-figure`: a chapter's figure, with its caption and the links to what made it."""

    required_arguments = 1
    has_content = True
    option_spec = {"alt": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        name, doc = self.arguments[0], self.env.docname
        if not self.content or "alt" not in self.options:
            raise self.error(f"Figure {name} needs a caption and an :alt: text.")
        folder = Path(self.env.app.outdir).parent / "figures"
        if figure := self.own(f"figure/{name}"):
            parameters = self.own("parameters/")
            self.env.temp_data.setdefault("coopofdma_placed", []).append(name)
            folder.mkdir(exist_ok=True)
            for kind, data in figure["files"].items():
                (folder / f"{name}.{kind}").write_bytes(base64.b64decode(data))
        else:
            book = _book(self.env)
            if name not in book.find("figure"):
                if book.skipped:
                    return self.parse_text_to_nodes("*This figure's chapter was left out.*")
                raise self.error(f"No chapter has made a figure {name!r}.")
            doc, figure = book.find("figure")[name]
            parameters = book.records[doc].get("parameters/")
        markdown = pages.figure(
            name,
            stem="/" + Path(os.path.relpath(folder / name, self.env.srcdir)).as_posix(),
            kinds=figure["files"],
            alt=self.options["alt"],
            caption="\n".join(self.content),
            command=pages.command(doc, parameters),
            label=doc == self.env.docname,
        )
        return self.parse_text_to_nodes(markdown)

    def own(self, key: str) -> Any:
        """A record of the notebook being read, or None."""
        try:
            glued = retrieve_glue_data(self.state.document, f"record/{key}")
        except RetrievalError:
            return None
        return json.loads(glued.data["text/plain"])
