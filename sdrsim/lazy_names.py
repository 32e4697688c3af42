"""Make a package's `if TYPE_CHECKING:` imports real, each when its name is first used.

The lazy_loader library does this from a stub, but only for imports from within the package itself.
"""

import ast
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_names(package: Any) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """The `__getattr__`, `__dir__` and `__all__` of the package whose `__spec__` this is."""
    source = ast.parse(package.loader.get_source(package.name))
    [block] = (statement for statement in source.body if isinstance(statement, ast.If))
    homes = {
        alias.name: str(line.module)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package.name!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return load, lambda: sorted(homes), sorted(homes)
