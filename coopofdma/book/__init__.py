"""What a chapter calls: its parameters, numbers in prose, figures, tables and claims."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line starts without matplotlib or Jupyter.
_HOMES = {
    "parameters": ["Choice", "File", "Flag", "Integer", "Number", "Numbers"],
    "chapter": ["claim", "figure", "glue", "robustness", "setup", "table", "verdict"],
    "style": ["COLOURS"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
