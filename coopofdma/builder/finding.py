"""A Sphinx extension that lets a reader find the paper's equations, figures and theorems."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    """Register the extension."""
