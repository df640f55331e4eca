"""Load a package's names on first use, so that `coopofdma --help` waits for no library."""

import sys
from collections.abc import Callable
from importlib import import_module


def load_on_use(
    package: str, modules: dict[str, list[str]]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of `package`, given the names that each module holds.

    A module is written as in a relative import. The package imports the same names under
    `TYPE_CHECKING`, for editors and type checkers, and a test keeps the two lists equal.
    """
    loaded = vars(sys.modules[package])
    homes = {name: module for module, names in modules.items() for name in names}

    def attribute(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        loaded[name] = getattr(import_module(homes[name], package), name)
        return loaded[name]

    return attribute, lambda: [*homes, *(name for name in loaded if name.startswith("__"))]
