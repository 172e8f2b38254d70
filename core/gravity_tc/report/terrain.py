"""The reports of a terrain correction, and of one station's."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import EARTH_RADIUS
from ..common.files import PathLike
from ..common.record import Record
from ..geo.grid import lattice_of
from ..maps.colours import EQUALISED, LOGARITHMIC, colour_scale
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located
from ..terrain.breakdown.inspection import Inspection
from ..terrain.correction import TerrainRun
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import Terrain, zones_of
from ..terrain.overview.wording import length_text
from ..terrain.result import TerrainCorrection
from . import terms
from .colour_bar import UNEVEN_NOTE, colours_of, draw_bar, shades
from .dems import DEM_HEADING, add_dem_map
from .drawing import BLUE, GREY, TEAL, label_lengths, map_size, plain_decades, thinning_step
from .heights import DECIMALS, add_terrain_checks
from .page import Page
from .section import Section
from .settings import flatten, in_plain_words
from .station_map import crs_note, draw_station_values, station_map_size
from .terrain_error import add_terrain_error
from .wording import measure_text, range_text

# These sizes were chosen by eye.
_MOST_PIXELS = 900  # along a side
_NEGATIVE_COLOUR = (0.85, 0.87, 0.88)


def _from_station(inspection: Inspection, row: Array, column: Array) -> tuple[Array, Array]:
    """Metres east and north of the station, near enough for a picture."""
    lattice = lattice_of(inspection.cells)
    station_x, station_y = lattice.position(*np.array(inspection.station_cell))
    x, y = lattice.position(row, column)
    north_scale = lattice.crs.unit
    east_scale = north_scale
    if lattice.crs.is_geographic:  # then the unit is in radians
        north_scale *= EARTH_RADIUS
        east_scale = north_scale * np.cos(station_y * lattice.crs.unit)
    return (x - station_x) * east_scale, (y - station_y) * north_scale


def _draw_cells(inspection: Inspection, figure: Any) -> None:
    from matplotlib.colors import ListedColormap

    step = thinning_step(max(inspection.cells.values.shape), _MOST_PIXELS)
    values = np.ma.masked_invalid(inspection.cells.values[::step, ::step])
    rows, columns = values.shape
    corner_row, corner_column = np.mgrid[: rows + 1, : columns + 1] * step
    east, north = _from_station(inspection, corner_row, corner_column)

    scale = colour_scale(inspection.cells.values, LOGARITHMIC)
    levels = shades(scale)
    palette = ListedColormap(np.vstack([_NEGATIVE_COLOUR, colours_of(levels, scale)]))
    entries = 1 + np.searchsorted(levels, values.filled(0)).clip(max=len(levels) - 1)
    entries = np.ma.array(np.where(values.filled(0) < 0, 0, entries), mask=values.mask)

    axes = figure.subplots()
    axes.pcolormesh(east, north, entries, cmap=palette, vmin=0, vmax=len(levels))
    axes.plot(0, 0, "k+")
    label_lengths(axes, np.ptp(east), "East of the station", "North of the station")
    coloured = np.maximum(inspection.cells.values, 0)
    draw_bar(axes, scale, coloured, "A cell's part of the correction, µGal")


def _draw_growth(inspection: Inspection, terrain: Terrain, figure: Any) -> None:
    axes = figure.subplots()
    axes.semilogx(inspection.radius_m, inspection.tc_mgal, color=BLUE, label="All")
    if inspection.tc_water_mgal.any():
        axes.semilogx(
            inspection.radius_m, inspection.tc_water_mgal, "--", color=TEAL, label="Water"
        )
        axes.legend(fontsize=9)
    for zone in zones_of(terrain):
        if zone.inner < zone.outer < terrain.radius_outer:
            axes.axvline(zone.outer, color=GREY, linewidth=0.8)
    axes.grid(alpha=0.25)
    plain_decades(axes.xaxis)
    axes.set(xlabel="Radius, m", ylabel="Terrain correction, mGal")


def write_inspection_report(
    path: PathLike,
    name: str,
    inspection: Inspection,
    terrain: Terrain,
    log: Record,
    station: Stations | None = None,
    ranking: Ranking | None = None,
) -> None:
    """With `station` and `ranking`, the report has a map of the DEMs round it."""
    page = Page(f"Terrain correction of station {name}", log)
    caption = (
        f"What each cell of {inspection.cells.settings['dem']} adds to the correction, on a "
        "logarithmic scale. The cross is the station."
    )
    if (inspection.cells.values < 0).any():
        caption += " Grey cells take from it, as far hills do that lie below the horizon."
    page.figure(caption, partial(_draw_cells, inspection), map_size(1, 1))
    facts = {"Terrain correction": f"{inspection.tc_mgal[-1]:.4f} mGal"}
    if inspection.tc_water_mgal[-1]:
        facts["Of that, from water"] = f"{inspection.tc_water_mgal[-1]:.4f} mGal"
    facts["Outer radius"] = length_text(inspection.radius_m[-1])
    facts["Density"] = f"{terrain.density:g} kg/m³"
    page.facts(facts)

    page.details.heading("By distance from the station")
    page.details.figure(
        "The correction from the ground inside each radius. Vertical lines separate the zones.",
        partial(_draw_growth, inspection, terrain),
        size=(9, 3.6),
    )
    if station is not None and ranking is not None:
        page.details.heading(DEM_HEADING)
        add_dem_map(page.details, station, terrain, ranking, log)
    page.settings(in_plain_words(flatten(terrain), terms.TERRAIN))
    page.save(path)


def _add_corrections_map(section: Section, stations: Stations, values: Array) -> None:
    metric = in_metres(stations)
    caption = "The terrain correction at each station. It is added to gravity."
    if np.isnan(values[is_located(stations)]).any():
        caption += " A red cross is a station with none."
    label = "Terrain correction, mGal"
    section.figure(
        f"{caption} {UNEVEN_NOTE} {crs_note(metric.crs)}",
        lambda figure: draw_station_values(figure, metric, values, EQUALISED, label),
        station_map_size(metric),
    )


def _terrain_facts(correction: TerrainCorrection, terrain: Terrain) -> dict[str, str]:
    known = correction.tc_mgal[np.isfinite(correction.tc_mgal)]
    count = f"{len(known):,}"
    if len(known) < len(correction.tc_mgal):
        count += f" of {len(correction.tc_mgal):,}"
    facts = {"Stations corrected": count, "Terrain correction": range_text(known, "mGal")}
    if len(known) > 2:
        facts["Median"] = measure_text(np.median(known), "mGal", 3)
    facts["Outer radius"] = length_text(terrain.radius_outer)
    facts["Density"] = f"{terrain.density:g} kg/m³"
    return facts


def _station_columns(names: Array, correction: TerrainCorrection) -> dict[str, Array]:
    return {
        "Station": names,
        "Height, m": correction.tc_ground_m,
        "Above the DEM, m": correction.dem_misfit_m,
        "Correction, mGal": correction.tc_mgal,
        "Its error, mGal": correction.tc_sd_mgal,
        "Inner zone, mGal": correction.tc_inner_mgal,
        "Middle zone, mGal": correction.tc_middle_mgal,
        "Outer zone, mGal": correction.tc_outer_mgal,
        "From water, mGal": correction.tc_water_mgal,
        "Coverage, %": 100 * correction.coverage,
    }


def write_terrain_report(
    path: PathLike,
    stations: Stations,
    run: TerrainRun,
    terrain: Terrain,
    station_type: str,
    log: Record,
) -> None:
    page = Page("Terrain correction", log)
    correction = run.correction
    has_map = np.isfinite(correction.tc_mgal).sum() > 1
    if has_map:
        _add_corrections_map(page, stations, correction.tc_mgal)
        page.details.heading(DEM_HEADING)
    add_dem_map(page.details if has_map else page, stations, terrain, run.ranking, log)
    page.facts(_terrain_facts(correction, terrain))
    add_terrain_checks(page.checks, stations.name, correction)
    add_terrain_error(page.details, correction, terrain)
    page.details.heading("Stations")
    page.details.table(_station_columns(stations.name, correction), DECIMALS, folded="stations")
    page.inputs({"stations": f"{len(stations):,}", "station type": station_type.replace("_", " ")})
    page.settings(in_plain_words(flatten(terrain), terms.TERRAIN))
    page.save(path)
