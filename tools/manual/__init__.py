"""Builds the HTML manual that the Help buttons open. It needs only Python's standard library."""

from __future__ import annotations

import os
from pathlib import Path

from .frame import STYLE, framed
from .pages import read_pages

_HERE = Path(__file__).resolve().parent
_ROOT = _HERE.parents[1]


def manual_files(root: Path = _ROOT) -> dict[str, bytes]:
    """Each file of the manual, by its path in it."""
    pages = read_pages(root)
    files = {page.path: framed(page, pages).encode("utf-8") for page in pages}
    files[STYLE] = (_HERE / STYLE).read_bytes()
    docs = root / "docs"
    for path in [*docs.glob("images/**/[!.]*"), *docs.glob("examples/**/[!.]*")]:
        if path.is_file():
            files[path.relative_to(docs).as_posix()] = path.read_bytes()
    return files


def write_manual(root: Path = _ROOT) -> Path:
    """Write it in build/manual, for a plugin that runs from a checkout. Returns that folder."""
    folder = root / "build" / "manual"
    for name, content in manual_files(root).items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(f".{os.getpid()}.part")  # another QGIS may be reading the file
        scratch.write_bytes(content)
        scratch.replace(path)
    return folder
