from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import gravity_tc
from gravity_tc import Energy, InputError
from gravity_tc.common import Array
from gravity_tc.geo import WGS84, cell_steps, lattice_of
from gravity_tc.maps import Profile, distances_along, filtered_settings
from gravity_tc.report import flatten, write_energy_report
from gravity_tc.tables import schema
from gravity_tc.terrain import Outlines
from gravity_tc.workflows import anomaly_index

from ..base import MAPS, Algorithm
from ..inputs import read_points, read_polygons
from ..outputs import write_grid, write_report, write_with_input
from ..parameters import (
    POLYGONS,
    REPORT,
    Features,
    FeaturesOutput,
    Field,
    Number,
    Raster,
    RasterOutput,
)
from ..run import Run
from ..steps import Step

INPUT = Raster("INPUT", "Grid", help="In a projected CRS, or a small area in degrees.")
PROFILE = Features(
    "PROFILE",
    "Profile, in place of a grid",
    step=Step.PROFILE,
    help="Points in their order along it, or a table with distances.",
)
FIELD = Field(
    "FIELD",
    "Anomaly field of the profile, mGal",
    parent="PROFILE",
    step=Step.PROFILE,
    help="If empty: the Bouguer anomaly.",
)
DISTANCE_FIELD = Field(
    "DISTANCE_FIELD",
    "Distance field, m",
    parent="PROFILE",
    advanced=True,
    step=Step.PROFILE,
    help="If empty, it is measured from point to point.",
)
MODELS = (
    Number(
        "DEPTH",
        "Depth of the signal's sources, m",
        step=Step.SIGNAL,
        help="To the centre of the shallowest body sought.",
    ),
    Number(
        "NOISE_LENGTH",
        "Correlation length of the noise, m",
        default=0.0,
        step=Step.NOISE,
        help="For a noise model, where there is no sample or quiet area. 0 is white noise.",
    ),
    Number(
        "WHITE_SHARE",
        "Share of white noise",
        default=Energy.white_share,
        advanced=True,
        step=Step.NOISE,
        help="0 to 1, in the noise model.",
    ),
    Number(
        "LENGTH",
        "Length, m",
        advanced=True,
        step=Step.FILTER,
        help="If empty, it suits the signal. A longer one gains more, and rings more.",
    ),
)
QUIET_AREA = Features(
    "QUIET_AREA",
    "Quiet area of the grid",
    kind=POLYGONS,
    step=Step.NOISE,
    help=(
        "Polygons where there is no signal. With no depth or sample, the signal is what the rest "
        "has more."
    ),
)
QUIET_SPAN = tuple(
    Number(
        name,
        f"{end} of the profile's quiet part, m",
        advanced=True,
        step=Step.NOISE,
        help="A distance along the profile.",
    )
    for name, end in (("QUIET_FROM", "Start"), ("QUIET_TO", "End"))
)
SAMPLES = tuple(
    Raster(
        f"{step.name}_SAMPLE",
        f"Sample grid of the {step.value.lower()}",
        advanced=True,
        step=step,
        help="With the same cell size.",
    )
    for step in (Step.SIGNAL, Step.NOISE)
)
SAMPLE_FIELDS = tuple(
    Field(
        f"{step.name}_FIELD",
        f"Sample field of the {step.value.lower()}, mGal",
        parent="PROFILE",
        advanced=True,
        step=step,
        help="On the profile's own points.",
    )
    for step in (Step.SIGNAL, Step.NOISE)
)
OUTPUT = RasterOutput("OUTPUT", "Filtered grid", made=True, help="For a grid.")
OUTPUT_PROFILE = FeaturesOutput(
    "OUTPUT_PROFILE",
    "Filtered profile",
    made=True,
    help="For a profile: its features, with filtered_mgal.",
)


class _Filtered(NamedTuple):
    before: Array | gravity_tc.Grid
    enhanced: gravity_tc.Enhanced
    spacing: float


def _sample_grid(run: Run, parameter: Raster, steps: tuple[float, float]) -> Array | None:
    if not run.is_given(parameter.name):
        return None
    sample = gravity_tc.read_grid(run[parameter], feedback=run.log)
    if not np.allclose(np.abs(cell_steps(sample)), np.abs(steps), rtol=0.01):
        raise InputError(
            f"{parameter.name}: its cells aren't the grid's size, {abs(steps[1]):g} m. Resample it."
        )
    return sample.values


def _filter_grid(run: Run, settings: Energy) -> _Filtered:
    grid = gravity_tc.read_grid(run[INPUT], feedback=run.log)
    steps = cell_steps(grid, run.log)
    signal, noise = (_sample_grid(run, parameter, steps) for parameter in SAMPLES)
    if noise is None and run.is_given(QUIET_AREA.name):
        polygons, _ = read_polygons(run, QUIET_AREA)
        quiet = Outlines(polygons, WGS84, "The quiet area").burn(lattice_of(grid))
        if quiet is None:
            raise InputError("QUIET_AREA: its polygons lie outside the grid. Draw them on it.")
        noise = np.where(quiet > 0, grid.values, np.nan)
    enhanced = gravity_tc.energy_filter(
        grid.values, steps, settings, signal=signal, noise=noise, feedback=run.log
    )
    made = {"filter": "energy", "gain": f"{enhanced.gain:.4g}"} | {
        name.replace(" ", "_"): value for name, value in flatten(settings).items()
    }
    filtered = replace(grid, values=enhanced.values, settings=filtered_settings(grid, made))
    write_grid(run, OUTPUT, filtered)
    return _Filtered(grid, enhanced, abs(steps[1]))


def _filter_profile(run: Run, settings: Energy) -> _Filtered:
    columns = (schema.COMPLETE_BOUGUER, schema.SIMPLE_BOUGUER)
    fields = (FIELD, DISTANCE_FIELD, *SAMPLE_FIELDS)
    points = read_points(run, PROFILE, columns, fields, needs_places=not run[DISTANCE_FIELD])
    table = points.table
    if run[DISTANCE_FIELD]:
        profile = Profile(table.read(schema.DISTANCE, run[DISTANCE_FIELD]))
    else:
        profile = Profile(distances_along(points.stations))
    index = anomaly_index(table, run[FIELD], run.log)
    values = profile.evened(table.numbers(index, schema.COMPLETE_BOUGUER))
    signal, noise = (
        profile.evened(table.read(schema.GRAVITY, run[field])) if run[field] else None
        for field in SAMPLE_FIELDS
    )
    start, end = (run[parameter] for parameter in QUIET_SPAN)
    if noise is None and (start, end) != (None, None):
        after_start = profile.even >= (-np.inf if start is None else start)
        before_end = profile.even <= (np.inf if end is None else end)
        noise = values[after_start & before_end]
    enhanced = gravity_tc.energy_filter(
        values, profile.step, settings, signal=signal, noise=noise, feedback=run.log
    )
    write_with_input(
        run, OUTPUT_PROFILE, points, {"filtered_mgal": profile.at_points(enhanced.values)}
    )
    return _Filtered(values, enhanced, profile.step)


class EnergyFilter(Algorithm):
    """Brings weak anomalies out of coloured noise, on a grid or a profile.

    It needs only the autocorrelations of the signal and the noise: from samples, from a quiet area,
    or from a source depth and a noise model. Lengths are in metres.

    Anomalies stay in place and the right way up, but their shapes and sizes change, so don't model
    the output. GAIN is the factor by which the ratio of signal to noise power rises.
    """

    ID = "energy_filter"
    TITLE = "Energy filter"
    GROUP = MAPS
    PARAMETERS = (
        INPUT,
        PROFILE,
        FIELD,
        DISTANCE_FIELD,
        *MODELS,
        QUIET_AREA,
        *QUIET_SPAN,
        *SAMPLES,
        *SAMPLE_FIELDS,
        OUTPUT,
        OUTPUT_PROFILE,
        REPORT,
    )
    NUMBERS = (("GAIN", "Gain in signal to noise"),)

    def execute(self, run: Run) -> None:
        is_grid = run.is_given(INPUT.name)
        settings = Energy(**run.keywords(MODELS))
        if is_grid == run.is_given(PROFILE.name):
            raise InputError("Give either a grid as INPUT or a PROFILE.")
        for_the_other = (*QUIET_SPAN, *SAMPLE_FIELDS) if is_grid else (QUIET_AREA, *SAMPLES)
        for parameter in for_the_other:
            if run.is_given(parameter.name):
                raise InputError(
                    f"{parameter.name} doesn't apply to a {'grid' if is_grid else 'profile'}. "
                    "Leave it empty."
                )
        apply_filter = _filter_grid if is_grid else _filter_profile
        before, enhanced, spacing = apply_filter(run, settings)
        write_report(
            run,
            lambda path: write_energy_report(
                path, before, enhanced, spacing, flatten(settings), run.log
            ),
        )
        run.results["GAIN"] = enhanced.gain
