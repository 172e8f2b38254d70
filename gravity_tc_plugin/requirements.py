"""What the plugin needs of its QGIS, and what to tell a user whose QGIS lacks it.

This file must load on any Python 3, so its newer type annotations are in quotes.
"""

import re
import sys
from importlib.util import find_spec
from typing import Any

OLDEST_PYTHON = (3, 9)
OLDEST_NUMPY = (1, 20)
_USES = {
    "scipy": "the network adjustment, filters and gridding",
    "matplotlib": "the pictures in reports",
}
_UPGRADE = "Install a current QGIS from qgis.org; on Linux, that may need a newer system."


def _dotted(version: "tuple[int, ...]") -> str:
    return ".".join(map(str, version))


def unmet_requirement() -> str:
    """Why the plugin can't run here, or "" if it can."""
    needs = (
        f"Gravity TC needs Python {_dotted(OLDEST_PYTHON)} and NumPy {_dotted(OLDEST_NUMPY)}, "
        "or later ones"
    )
    python = tuple(sys.version_info[:2])
    if python < OLDEST_PYTHON:
        return f"{needs}, and this QGIS has Python {_dotted(python)}. {_UPGRADE}"
    try:
        import numpy
    except ImportError:
        return f"{needs}, and this QGIS has no NumPy. {how_to_install('numpy')}"
    if tuple(map(int, re.findall(r"\d+", numpy.__version__)[:2])) < OLDEST_NUMPY:
        return f"{needs}, and this QGIS has NumPy {numpy.__version__}. {_UPGRADE}"
    return ""


class DisabledPlugin:
    """Stands in for the plugin, and says once why it adds no algorithms."""

    def __init__(self, iface: Any, problem: str) -> None:
        self._iface = iface
        self._problem = problem

    def initProcessing(self) -> None:
        if self._iface is None:  # qgis_process
            print(self._problem, file=sys.stderr)

    def initGui(self) -> None:
        self._iface.messageBar().pushCritical("Gravity TC", self._problem)

    def unload(self) -> None:
        pass


def how_to_install(package: str) -> str:
    return (
        f"Windows: run the OSGeo4W Setup and add python3-{package}. "
        f"Debian or Ubuntu: sudo apt install python3-{package}. "
        f"Fedora: sudo dnf install python3-{package}. "
        f"macOS: use the installer from qgis.org, which includes it. "
        f"Conda: conda install {package}. Then restart QGIS."
    )


def missing_message(error: ImportError) -> str:
    package = (error.name or "").partition(".")[0]
    if package not in _USES:
        return f"A Python package can't be loaded: {error}"
    return (
        f"This step needs the Python package {package}, which this QGIS lacks. "
        f"{how_to_install(package)}"
    )


def missing_packages() -> "list[str]":
    """One message for each; nothing is imported to find out."""
    return [
        f"{package} is missing, and is needed for {use}. {how_to_install(package)}"
        for package, use in _USES.items()
        if not find_spec(package)
    ]
