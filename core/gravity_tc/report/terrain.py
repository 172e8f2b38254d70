"""The report of one station's terrain correction."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..common.constants import EARTH_RADIUS
from ..common.files import PathLike
from ..common.record import Record
from ..geo.grid import lattice_of
from ..terrain.breakdown.inspection import Inspection
from ..terrain.ground.settings import Terrain, zones_of
from .page import Page, flatten

_MOST_PIXELS = 900


def _draw_cells(inspection: Inspection, figure: Any) -> None:
    from matplotlib.colors import SymLogNorm

    grid, axes = inspection.cells, figure.subplots()
    lattice, step = lattice_of(grid), -(-max(grid.values.shape) // _MOST_PIXELS)
    values = np.ma.masked_invalid(grid.values[::step, ::step])
    row, column = np.mgrid[: values.shape[0] + 1, : values.shape[1] + 1] * step
    x0, y0 = lattice.position(*np.array(inspection.station_cell))
    x, y = lattice.position(row, column)
    down = across = lattice.crs.unit / 1000
    if lattice.crs.is_geographic:
        down *= EARTH_RADIUS
        across = down * np.cos(y0 * lattice.crs.unit)
    sizes = np.abs(values.compressed())
    largest = max(float(sizes.max(initial=0)), 1e-12)
    norm = SymLogNorm(
        max(float(np.quantile(np.append(sizes, 0), 0.2)), largest * 1e-8),
        vmin=-largest,
        vmax=largest,
    )
    image = axes.pcolormesh(
        (x - x0) * across, (y - y0) * down, values, norm=norm, cmap="RdBu_r", rasterized=True
    )
    axes.plot(0, 0, "k+")
    axes.set(aspect="equal", xlabel="East of the station, km", ylabel="North, km")
    decades = 10.0 ** np.arange(np.ceil(np.log10(norm.linthresh)) + 1, np.log10(largest))
    figure.colorbar(
        image,
        ax=axes,
        ticks=[*-decades, 0, *decades],
        label="A cell's part of the correction, µGal",
    )


def _draw_growth(inspection: Inspection, terrain: Terrain, figure: Any) -> None:
    axes = figure.subplots()
    axes.semilogx(inspection.radius_m, inspection.tc_mgal, color="#1f6fb2", label="all")
    if inspection.tc_water_mgal.any():
        axes.semilogx(
            inspection.radius_m, inspection.tc_water_mgal, "--", color="#21918c", label="water"
        )
        axes.legend()
    for zone in zones_of(terrain)[:2]:
        if zone.inner < zone.outer < terrain.radius_outer:
            axes.axvline(zone.outer, color="#999", linewidth=0.8)
    axes.grid(alpha=0.25)
    axes.set(xlabel="Radius, m", ylabel="Terrain correction, mGal")


def write_inspection_report(
    path: PathLike, name: str, inspection: Inspection, terrain: Terrain, log: Record
) -> None:
    page = Page(f"Terrain correction of station {name}")
    page.warnings(log)
    page.heading("Against radius")
    page.text(
        f"The correction is {inspection.tc_mgal[-1]:.4f} mGal out to "
        f"{inspection.radius_m[-1]:,.0f} m."
    )
    page.figure(
        "The correction from the ground inside each radius. Upright lines part the zones.",
        partial(_draw_growth, inspection, terrain),
    )
    page.heading("Cell by cell")
    caption = f"The cells of {inspection.cells.settings['dem']}, on a logarithmic scale."
    page.figure(caption, partial(_draw_cells, inspection), (8, 6.4))
    page.inputs({"station": name}, flatten(terrain), log)
    page.save(path)
