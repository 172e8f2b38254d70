"""The map sheet: a QGIS print layout of a grid, exported as PDF or PNG.

The worker makes a `Content` of plain values. At home, `page.py` lays that out, `export.py` writes
the file, and `keeping.py` leaves a copy of the layout in the desktop's project.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..parameters import SheetOutput, Text
from ..run import Run
from ..steps import Step
from .options import Options

if TYPE_CHECKING:
    from gravity_tc import Grid, Stations
    from gravity_tc.common import Array

__all__ = ["OUTPUT_SHEET", "TITLE", "Options", "write_sheet"]

OUTPUT_SHEET = SheetOutput(
    "OUTPUT_SHEET",
    "Map sheet",
    help="An A4 page, as PDF or PNG. On the desktop, its layout stays in the project to be edited.",
)
TITLE = Text(
    "TITLE", "Sheet's title", step=Step.SHEET, help="If empty, the title says what the grid holds."
)


def write_sheet(
    run: Run,
    output: SheetOutput,
    grid: Grid,
    stations: Stations | None,
    station_columns: Mapping[str, Array],
    title: str | None,
    contour_interval: float,
    options: Options | None = None,
) -> None:
    """Call it on the worker. A `contour_interval` of 0 gives about 15 levels."""
    destination = run.delivery.destination(output)
    if destination is None:
        return
    from .content import content_of
    from .writing import deliver

    content = content_of(
        grid, stations, station_columns, title, contour_interval, options or Options(), run.log
    )
    deliver(run, destination, content)
