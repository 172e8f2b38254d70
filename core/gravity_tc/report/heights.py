"""The stations whose heights or terrain corrections deserve a look."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..terrain.result import TerrainCorrection
from .section import Section
from .wording import measure_text

DECIMALS = {"Height, m": 2, "Above the DEM, m": 2, "Coverage, %": 1}

_FULL_COVERAGE = 0.9995  # anything more is 100.0 % in the table
# These are empirical: on real DEMs, misfits have far longer tails than a normal distribution.
_STANDS_OUT = 12  # times the usual misfit
_LEAST_MISFIT = 1.0  # metres


def _add_table(section: Section, names: Array, correction: TerrainCorrection, rows: Array) -> None:
    columns = {
        "Station": names,
        "Height, m": correction.tc_ground_m,
        "Above the DEM, m": correction.dem_misfit_m,
        "Terrain correction, mGal": correction.tc_mgal,
        "Coverage, %": 100 * correction.coverage,
    }
    if not (correction.coverage[rows] < _FULL_COVERAGE).any():
        del columns["Coverage, %"]
    section.table({name: values[rows] for name, values in columns.items()}, DECIMALS)


def _add_misfits(section: Section, names: Array, correction: TerrainCorrection) -> None:
    is_surveyed = np.isfinite(correction.dem_misfit_m) & (correction.height_from_dem != 1)
    rows = np.flatnonzero(is_surveyed)
    if not len(rows):
        return
    misfit = correction.dem_misfit_m[rows]
    off_usual = np.abs(misfit - np.median(misfit))
    stands_out = off_usual > max(_STANDS_OUT * np.median(off_usual), _LEAST_MISFIT)
    if not stands_out.any():
        return
    section.heading("Stations far above or below the DEM")
    section.text(
        f"Half of all the stations are within {measure_text(np.median(np.abs(misfit)), 'm')} of "
        "the DEM. These may have a wrong height or position, or stand on relief that the DEM "
        "misses."
    )
    worst_first = np.argsort(-off_usual[stands_out])
    _add_table(section, names, correction, rows[stands_out][worst_first])


def add_terrain_checks(section: Section, names: Array, correction: TerrainCorrection) -> None:
    _add_misfits(section, names, correction)
    uncovered = np.flatnonzero(correction.coverage < _FULL_COVERAGE)
    if len(uncovered):
        section.heading("Stations whose ground the DEMs don't all cover")
        worst_first = np.argsort(correction.coverage[uncovered], kind="stable")
        _add_table(section, names, correction, uncovered[worst_first])
