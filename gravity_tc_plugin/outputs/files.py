"""Writing grids, reports and folders of files."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from gravity_tc import Grid
from gravity_tc.common import real_path

from ..parameters import REPORT, FolderOutput, RasterOutput
from ..requirements import how_to_install
from ..run import Run
from .styles import LINEAR, GridStyle, is_our_style_file

Value = TypeVar("Value")


def write_grid(run: Run, output: RasterOutput, grid: Grid, scale: str = LINEAR) -> None:
    destination = run.delivery.destination(output)
    if destination is None:
        return
    with run.delivery.writing(destination.path) as path:
        grid.save(path)
    style = GridStyle(grid, scale)

    def write_style() -> None:
        earlier = real_path(destination.path).with_suffix(".qml")
        if not earlier.exists() or is_our_style_file(earlier):
            with run.delivery.writing(destination.path) as path:
                style.save(path.with_suffix(".qml"))

    run.delivery.write_at_home(write_style)
    run.delivery.add_result(output, destination.path, style)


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
