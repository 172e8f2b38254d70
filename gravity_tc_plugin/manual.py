"""Finds and opens the manual: HTML pages that the zip carries in help/."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

_PLUGIN = Path(__file__).resolve().parent
_TOOLS = "gravity_tc_tools"  # another plugin may have taken the name "tools"


def manual_url(page: str = "index") -> str:
    """The address of a page, such as "tutorial" or "algorithms/grid", else of the first page.

    It has no #fragment, which Windows and macOS drop from a file's address. It is empty if there
    is no manual.
    """
    for name in (page, "index"):
        path = _folder() / f"{name}.html"
        if path.is_file():
            return path.as_uri()
    return ""


def open_manual(page: str = "index") -> bool:
    """Show a page in the user's browser. Returns whether that could be done."""
    url = manual_url(page)
    return bool(url) and QDesktopServices.openUrl(QUrl(url))


@lru_cache(maxsize=1)
def _folder() -> Path:
    """A checkout has no help/, so its pages are built when they are first needed."""
    shipped = _PLUGIN / "help"
    tools = _PLUGIN.parent / "tools"
    if shipped.is_dir() or not (tools / "manual").is_dir():
        return shipped
    try:
        return _build_with(tools)
    except (OSError, ValueError) as error:
        QgsMessageLog.logMessage(f"The manual can't be built: {error}", "Gravity TC")
        return shipped


def _build_with(tools: Path) -> Path:
    spec = importlib.util.spec_from_file_location(_TOOLS, tools / "__init__.py")
    if spec is None:
        raise OSError(f"{tools} is no Python package.")
    sys.modules[_TOOLS] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{_TOOLS}.manual").write_manual()
