"""Writing grids, reports and folders of files."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from gravity_tc import Grid

from ..parameters import REPORT, FolderOutput, RasterOutput
from ..requirements import how_to_install
from ..run import Run
from .looks import grid_look
from .style_files import write_grid_style

Value = TypeVar("Value")


def write_grid(run: Run, output: RasterOutput, grid: Grid, scale: str | None = None) -> None:
    """The grid's settings choose its colours, unless `scale` names a kind of `colour_scale`."""
    destination = run.delivery.destination(output)
    if destination is None:
        return
    with run.delivery.writing(destination.path) as path:
        grid.save(path)
    look = grid_look(grid, scale, run.delivery.input_name)
    write_grid_style(run, destination, look.style)
    run.delivery.add_result(output, destination.path, look)


def write_report(run: Run, save: Callable[[str], None]) -> None:
    destination = run.delivery.destination(REPORT)
    if destination is None:
        return
    if not find_spec("matplotlib"):
        run.log.warn(
            f"The report has no pictures without matplotlib. {how_to_install('matplotlib')}"
        )
    with run.delivery.writing(destination.path) as path:
        save(str(path))
    run.delivery.add_result(REPORT, destination.path)


def write_folder(
    run: Run, output: FolderOutput, first_file: str, write: Callable[[Path], Value]
) -> tuple[Path, Value]:
    """`write` fills the folder that it is given. Returns the real folder, and its result."""
    destination = run.delivery.destination(output)
    if destination is None:
        raise ValueError(f"{output.name} must be a required output.")
    with run.delivery.writing(Path(destination.path, first_file)) as path:
        result = write(path.parent)
    run.delivery.add_result(output, destination.path)
    return Path(destination.path), result
