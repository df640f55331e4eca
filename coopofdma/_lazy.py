"""Load a package's names on first use, so that `coopofdma --help` waits for no library."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def load_on_use(package: str) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """The `__all__`, `__getattr__` and `__dir__` of `package`, from its `if TYPE_CHECKING:` block.

    That block holds a line `from .module import name as name` for each public name. The `as` tells
    editors and type checkers that the name is public.
    """
    loaded = vars(sys.modules[package])
    source = ast.parse(Path(loaded["__file__"]).read_bytes())
    (block,) = (node.body for node in source.body if isinstance(node, ast.If))
    homes = {line.names[0].name: line.module for line in block if isinstance(line, ast.ImportFrom)}

    def attribute(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        loaded[name] = getattr(import_module(f"{package}.{homes[name]}"), name)
        return loaded[name]

    return sorted(homes), attribute, lambda: [*homes, *(x for x in loaded if x.startswith("__"))]
