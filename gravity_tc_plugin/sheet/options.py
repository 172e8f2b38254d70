"""What a user may choose about a sheet."""

from __future__ import annotations

from typing import NamedTuple

PAPERS = {  # width and height in millimetres
    "A4": (210.0, 297.0),
    "A3": (297.0, 420.0),
    "A2": (420.0, 594.0),
    "A1": (594.0, 841.0),
    "A0": (841.0, 1189.0),
    "Letter": (215.9, 279.4),
    "Tabloid": (279.4, 431.8),
}
PORTRAIT = "portrait"
LANDSCAPE = "landscape"


class Options(NamedTuple):
    """None leaves a choice to the sheet."""

    paper: str = "A4"
    orientation: str | None = None
    author: str | None = None
    credits: str | None = None
    keep_layout: bool | None = None
    has_contours: bool = True
    names_stations: bool = True
    grid_name: str = ""  # for a grid whose settings don't say what it holds
