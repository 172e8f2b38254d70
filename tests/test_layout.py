"""The order of the library's packages, and what the plugin may import."""

import ast
from importlib.util import resolve_name

import pytest

from tools.package import ROOT

LIBRARY = ROOT / "core" / "gravity_tc"
# Each may import only those before it.
PACKAGES = (
    "common tables geo stations tides instruments noise survey terrain maps reduction marine "
    "modelling report workflows"
).split()
TERRAIN = ["summation", "ground", "running", "result", "correction", "breakdown"]


def imports(path, root):
    """The full name of each module or member that a file imports."""
    package = ".".join(path.relative_to(root).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize(("folder", "order"), [(LIBRARY, PACKAGES), (LIBRARY / "terrain", TERRAIN)])
def test_packages_import_only_those_before_them(folder, order):
    prefix = ".".join(folder.relative_to(LIBRARY.parent).parts) + "."
    parts = {
        path: path.relative_to(folder).parts[0].removesuffix(".py") for path in folder.rglob("*.py")
    }
    assert set(parts.values()) == {*order, "__init__"}
    for path, own in parts.items():
        used = {
            name.removeprefix(prefix).split(".")[0]
            for name in imports(path, LIBRARY.parent)
            if name.startswith(prefix)
        }
        assert own == "__init__" or used <= set(order[: order.index(own) + 1]), path
