"""Importing a package's names on first use. Loading the whole library takes a third of a second."""

from __future__ import annotations

import ast
import sys
from collections.abc import Callable
from importlib.util import resolve_name
from pathlib import Path
from typing import Any


def _modules_by_name(source: str) -> dict[str, str]:
    """From the imports under `if TYPE_CHECKING`, so that they are listed only once."""
    block = next(node for node in ast.parse(source).body if isinstance(node, ast.If))
    return {
        imported.name: "." * statement.level + str(statement.module)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom)
        for imported in statement.names
    }


def import_on_first_use(name: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of the package of this name."""
    package = sys.modules[name]
    modules = _modules_by_name(Path(str(package.__file__)).read_text(encoding="utf-8"))

    def get(attribute: str) -> Any:
        if attribute not in modules:
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        source = resolve_name(modules[attribute], name)
        value = getattr(__import__(source, fromlist=[attribute]), attribute)  # it may be a module
        setattr(package, attribute, value)
        return value

    return get, lambda: sorted({*vars(package), *modules})
