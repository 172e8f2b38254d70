"""Hammer's (1939) zones B to M, from the same DEMs, for comparing with old surveys."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, Tabular
from ...common.constants import FOOT, SLAB_MGAL
from ...common.feedback import Feedback, Stage, advance
from ...common.files import PathLike
from ...common.record import Record
from ...geo.crs import WGS84, offset_degrees, parse_crs
from ...stations.placement import GROUND
from ...stations.points import Stations, longitude_latitude, named
from ...tables.table import Table
from ..correction import checked_sites, set_up
from ..ground.settings import Terrain, Zone, zones_of
from ..ground.sites import ground_under
from ..ground.windows import Window, load_window, plan_windows
from ..result import fill_missing_fields
from ..running.tasks import LocalRunner, Setup
from ..summation import numpy_engine
from ..summation.engines import ThreadedEngine
from ..summation.pyramid import Ground
from .hammer_estimates import read_estimate_file, spread_estimates

LETTERS = "BCDEFGHIJKLM"
RADII = FOOT * np.array(
    [6.56, 54.6, 175, 558, 1280, 2936, 5018, 8578, 14_662, 21_826, 32_490, 48_365, 71_996]
)
COUNTS = np.array([4, 6, 6, 8, 8, 12, 12, 12, 16, 16, 16, 16])
ZONE = np.repeat(np.arange(len(COUNTS)), COUNTS)  # of each compartment
NUMBER = np.concatenate([np.arange(count) for count in COUNTS])  # clockwise from north, from 0
_SAMPLES = 16  # along each side of a compartment
_STATIONS_AT_ONCE = 32


@dataclass(frozen=True)
class HammerCorrection(Tabular):
    """`zone_mgal` is (station, zone B to M), and the arrays after it (station, compartment).

    Compartments run zone by zone, clockwise from true north.
    """

    tc_hammer_mgal: Array
    coverage: Array
    zone_mgal: Array
    compartment_mgal: Array
    height_difference_m: Array  # the compartment's mean ground less the station's height
    is_estimated: Array
    hammer_density: Array = None  # type: ignore[assignment]
    hammer_per_density: Array = None  # type: ignore[assignment]
    hammer_ground_m: Array = None  # type: ignore[assignment]
    hammer_geoid_m: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        fill_missing_fields(self, len(self.tc_hammer_mgal))

    def to_columns(self) -> dict[str, Array]:
        """Return the values that each station has one of, named like the plugin's output fields.

        Returns
        -------
        dict of ndarray, each of shape (stations,)
            `tc_hammer_mgal`, the zones `tc_b_mgal` to `tc_m_mgal`, `hammer_coverage`, and the
            attributes whose names start with ``hammer_``.
        """
        zones = {
            f"tc_{letter.lower()}_mgal": self.zone_mgal[:, zone]
            for zone, letter in enumerate(LETTERS)
        }
        return {
            "tc_hammer_mgal": self.tc_hammer_mgal,
            **zones,
            "hammer_coverage": self.coverage,
            "hammer_density": self.hammer_density,
            "hammer_per_density": self.hammer_per_density,
            "hammer_ground_m": self.hammer_ground_m,
            "hammer_geoid_m": self.hammer_geoid_m,
        }


def compartment_outlines(longitude: float, latitude: float) -> Iterator[Array]:
    """Each compartment's ring, as a row of WGS84 longitudes and a row of latitudes."""
    along = np.concatenate([np.linspace(0, 1, 13), np.linspace(1, 0, 13), [0]])
    outer = np.concatenate([np.ones(13, dtype=int), np.zeros(13, dtype=int), [1]])
    radius = RADII[ZONE[:, None] + outer]
    bearing = 2 * np.pi * (NUMBER[:, None] + along) / COUNTS[ZONE, None]
    start = np.array(longitude), np.array(latitude)
    rings = offset_degrees(*start, radius * np.sin(bearing), radius * np.cos(bearing))
    yield from np.array(rings).transpose(1, 0, 2)


def _sample_offsets(zone: int) -> Array:
    """East and north of points that stand for equal areas, as (2, compartment, point)."""
    share = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    radius = np.sqrt(RADII[zone] ** 2 + share * (RADII[zone + 1] ** 2 - RADII[zone] ** 2))
    bearing = 2 * np.pi * (np.arange(COUNTS[zone])[:, None, None] + share[:, None]) / COUNTS[zone]
    return np.array([radius * np.sin(bearing), radius * np.cos(bearing)]).reshape(
        2, COUNTS[zone], -1
    )


def _cells_in_a_metre(setup: Setup, window: Window, place: Array) -> Array:
    """(station, row or column, east or north), in the cells of the group's window."""
    step, turn = 10.0, setup.model.rasters[window.reach.dem].lattice.turn
    moved = [
        offset_degrees(*place[:, window.stations], *way) for way in ((0, 0), (step, 0), (0, step))
    ]
    cells = np.array(
        [setup.model.locate(window.reach.dem, parse_crs(WGS84), *point) for point in moved]
    )
    change = cells[1:] - cells[0]
    if turn:
        change[:, 1] -= turn * np.round(change[:, 1] / turn)
    return change.transpose(2, 1, 0) / (step * (window.reach.margin or 1))


def _sampled(grounds: list[Ground], row: Array, column: Array) -> Array:
    """The count of known points, and their sums of top, bed and lake bed, over the last axis."""
    (rows, columns), rim = grounds[0].shape, grounds[0].rim
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    row, column = np.where(inside, row, 0) + rim, np.where(inside, column, 0) + rim
    bed, level = ground_under(grounds[0], row, column)
    top = np.fmax(bed, level)
    lake_bed = (
        np.where(np.isnan(ground_under(grounds[1], row, column)[1]), top, bed)
        if grounds[1:]
        else top
    )
    known = inside & np.isfinite(bed)
    return np.where(known, [np.ones(bed.shape), top, bed, lake_bed], 0).sum(axis=-1)


def _mean_heights(setup: Setup, usable: Array, feedback: Feedback) -> Array:
    """The covered share, and the mean top, bed and lake bed, as (4, station, compartment)."""
    main = zones_of(setup.terrain)
    zones = [
        Zone(inner, outer, next((z.dem for z in main if inner * outer <= z.outer**2), main[-1].dem))
        for inner, outer in zip(RADII, RADII[1:])
    ]
    place = np.array(longitude_latitude(setup.stations))
    sums = np.zeros((4, len(usable), len(ZONE)))
    windows = plan_windows(setup.model, zones, setup.stations, np.tile(usable, (len(zones), 1)))
    for done, window in enumerate(windows):
        stage = Stage(feedback, done / len(windows), (done + 1) / len(windows))
        grounds, local = load_window(setup.model, window, stage)
        to_cells, stations = _cells_in_a_metre(setup, window, place), window.stations
        for zone, needed in enumerate(window.needed):
            members = np.flatnonzero(needed)
            for first in range(0, len(members), _STATIONS_AT_ONCE):
                advance(stage, zone / len(zones))
                part = members[first : first + _STATIONS_AT_ONCE]
                row, column = np.einsum("sij,jcp->iscp", to_cells[part], _sample_offsets(zone))
                found = _sampled(
                    grounds,
                    row + local.row[part, None, None],
                    column + local.column[part, None, None],
                )
                sums[:, stations[part, None], np.flatnonzero(zone == ZONE)] += found
    means = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return np.concatenate([sums[:1] / _SAMPLES**2, means])


def _compartment_pull(height: Array) -> Array:
    """Of a flat-topped ring sector on a flat Earth, for each kg/m³."""
    inner, outer = RADII[ZONE], RADII[ZONE + 1]
    return (
        SLAB_MGAL
        / COUNTS[ZONE]
        * (outer - inner + np.hypot(inner, height) - np.hypot(outer, height))
    )


def hammer_correction(
    stations: Stations,
    terrain: Terrain,
    *,
    estimates: Table | PathLike | None = None,
    feedback: Feedback | None = None,
) -> HammerCorrection:
    """The correction in mGal from 2 m to 21.9 km, as the charts gave it.

    The Earth is flat, and each compartment level at its mean height. The terrain's inner and middle
    radii choose each zone's DEM. `estimates` is a table of field estimates, which replace the DEM:
    station, zone, compartment, and height_difference_m or tc_mgal.
    """
    feedback = Record(feedback)
    setup = set_up(stations, terrain, GROUND, 0.0, feedback)
    if estimates is not None and not isinstance(estimates, Table):
        estimates = read_estimate_file(estimates, feedback)
    estimated_height, estimated_mgal = spread_estimates(
        estimates, stations, LETTERS, COUNTS, feedback
    )
    with closing(LocalRunner(ThreadedEngine(numpy_engine))) as runner:
        sites = checked_sites(setup, [Zone(0, 0, 0)], runner, Stage(feedback, 0, 0.1))
    covered, *means = _mean_heights(setup, sites.usable, Stage(feedback, 0.1, 1))
    top, bed, lake_bed = (_compartment_pull(mean - sites.cap[:, None]) for mean in means)
    water = terrain.water
    pull = terrain.density * top + (terrain.density - water.density) * (bed - top)
    pull += (water.density - water.lake_density) * (lake_bed - top)

    from_height = terrain.density * _compartment_pull(estimated_height)
    estimated = np.where(np.isnan(estimated_mgal), from_height, estimated_mgal)
    is_estimated = np.isfinite(estimated)
    covered = np.where(is_estimated, 1, np.minimum(covered, 1))
    pull = np.where(is_estimated, estimated, pull * covered)
    per_density = np.where(is_estimated, estimated / terrain.density, bed * covered)
    by_zone = np.add.reduceat(np.nan_to_num(pull), np.cumsum(COUNTS) - COUNTS, axis=1)
    by_zone[~sites.usable] = np.nan
    area = np.diff(RADII**2)[ZONE] / COUNTS[ZONE]
    if (short := sites.usable & (covered < 1).any(axis=1)).any():
        feedback.warn(
            f"No DEM covers all the compartments of {named(stations, short)}. That ground is left "
            "out: see the coverage field. Add a coarser DEM that reaches 21.9 km."
        )
    return HammerCorrection(
        tc_hammer_mgal=by_zone.sum(axis=1),
        coverage=(1 - (1 - covered) @ area / area.sum()) * sites.usable,
        zone_mgal=by_zone,
        compartment_mgal=pull,
        height_difference_m=np.where(is_estimated, estimated_height, means[1] - sites.cap[:, None]),
        is_estimated=is_estimated,
        hammer_density=np.full(len(stations), float(terrain.density)),
        hammer_per_density=np.where(sites.usable, np.nansum(per_density, axis=1), np.nan),
        hammer_ground_m=sites.cap,
        hammer_geoid_m=stations.geoid_m.copy(),
    )
