"""What to tell a user whose QGIS lacks a Python package."""

from __future__ import annotations

from importlib.util import find_spec

NEEDED = {
    "scipy": "the network adjustment, filters and gridding",
    "matplotlib": "the pictures in reports",
}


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
    if package not in NEEDED:
        return f"A Python package can't be loaded: {error}"
    return (
        f"This step needs the Python package {package}, which this QGIS lacks. "
        f"{how_to_install(package)}"
    )


def missing_packages() -> list[str]:
    """One message for each; nothing is imported to find out."""
    return [
        f"{package} is missing, and is needed for {use}. {how_to_install(package)}"
        for package, use in NEEDED.items()
        if not find_spec(package)
    ]
