"""The name under which a book's `_config.yml` loads the Sphinx extension."""

from ..builder.extension import setup

__all__ = ["setup"]
