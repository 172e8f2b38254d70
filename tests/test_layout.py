"""The order of the library's packages, and what the plugin may import."""

import ast
import re
from importlib.util import resolve_name

import pytest

from tools.package import PLUGIN, ROOT

LIBRARY = ROOT / "core" / "gravity_tc"
# Each may import only those before it.
PACKAGES = (
    "common tables geo stations tides instruments noise survey terrain downloads maps reduction "
    "marine modelling profiles report workflows"
).split()
TERRAIN = [
    "summation",
    "ground",
    "running",
    "overview",
    "result",
    "error",
    "correction",
    "isostasy",
    "breakdown",
]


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


def test_the_plugin_imports_from_packages_and_not_from_their_modules():
    for path in (ROOT / PLUGIN).rglob("*.py"):
        inner = [name for name in imports(path, ROOT) if name.startswith("gravity_tc.")]
        assert all(name.count(".") <= 2 for name in inner), path


def test_the_tests_and_the_manual_have_every_package():
    architecture = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", architecture, re.MULTILINE)[: len(PACKAGES)] == PACKAGES
    for package in PACKAGES:
        assert list((ROOT / "tests" / package).glob("test_*.py")), package
    plugin_folders = {path.parent.name for path in (ROOT / PLUGIN).glob("*/__init__.py")}
    for folder in plugin_folders | {
        name for name in TERRAIN if (LIBRARY / "terrain" / name).is_dir()
    }:
        assert f"`{folder}/`" in architecture


def test_names_are_compared_in_one_place():
    """Headings and field names have rules of their own."""
    allowed = {"names.py", "units.py", "table.py", "values.py", "fields.py"}
    sources = [*LIBRARY.rglob("*.py"), *(ROOT / PLUGIN).rglob("*.py")]
    assert {path.name for path in sources if "casefold" in path.read_text("utf-8")} <= allowed
