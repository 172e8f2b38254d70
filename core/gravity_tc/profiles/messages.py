"""What a run says of the stations that it left out, and of rasters that don't suit its lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.errors import counted, listing
from ..common.feedback import Feedback
from ..common.record import assume
from ..stations.points import named
from .rasters import GridRaster
from .result import (
    NO_LINE,
    NO_POSITION,
    NOT_ALONG_A_LINE,
    OFF_THE_LINE,
    OUTSIDE,
    LineProfile,
    Observed,
    Sampled,
)

_MOST_NAMED = 20  # stations outside a corridor; more are only counted
_FEWEST_COMPARED = 5
_LEAST_HEIGHT_MISFIT = 100.0  # m; a coarse DEM, or a missing geoid, may be this far off
_HEIGHT_MISFIT = 0.5  # of the heights themselves; feet taken for metres are further off


def length_text(metres: float, digits: int = 3) -> str:
    rounded = float(f"{metres:.{digits}g}")
    return f"{rounded:g} m" if rounded < 1000 else f"{rounded / 1000:,g} km"


def lines_named(names: Sequence[str]) -> str:
    return f"{'line' if len(names) == 1 else 'lines'} {listing(names)}"


def report_left_out(observed: Observed, why: Array, feedback: Feedback) -> None:
    """A base off the line, or a ship's turn between lines, is no fault."""
    stations = observed.stations
    is_base = np.zeros(len(why), bool) if observed.is_base is None else observed.is_base
    for causes, fact in (
        ([NO_POSITION], "has no position"),
        ([OFF_THE_LINE, NOT_ALONG_A_LINE], "lies off the line"),
    ):
        if (which := np.isin(why, causes) & is_base).any():
            bases = listing(dict.fromkeys(stations.name[which]))
            assume(feedback, f"The base ({bases}) {fact}, and is left out of the profile.")
    if (which := (why == NO_POSITION) & ~is_base).any():
        feedback.warn(
            f"The profile leaves out {named(stations, which)}, with no position. Give their "
            "coordinates."
        )
    if (which := (why == OFF_THE_LINE) & ~is_base).any():
        feedback.warn(
            f"The profile leaves out {named(stations, which)}, lying off the line that the others "
            "follow. That is right for a base. Otherwise check the coordinates, or give a larger "
            "CORRIDOR_WIDTH."
        )
    if (which := (why == NOT_ALONG_A_LINE) & ~is_base).any() and observed.line is not None:
        feedback.warn(
            f"There is no profile of {lines_named(list(dict.fromkeys(observed.line[which])))}, "
            f"with {named(stations, which)}: they are too few, or don't follow one line. Check "
            "the line field, or draw the line and give it as LINES."
        )
    if (which := why == NO_LINE).any():
        which_text = named(stations, which) if observed.has_names else _counted(which)
        assume(feedback, f"The line field is empty for {which_text}, which no profile holds.")
    if (which := why == OUTSIDE).any():
        which_text = named(stations, which) if which.sum() <= _MOST_NAMED else _counted(which)
        assume(feedback, f"Outside the corridor or past its ends, and so left out: {which_text}.")
    if (which := (why == "") & np.isnan(observed.values)).any():
        feedback.warn(
            f"{observed.field} is empty at {named(stations, which)}, so the profile has a gap "
            "there. Fill it in, or choose another FIELD."
        )


def _counted(which: Array) -> str:
    return counted(int(which.sum()), "station")


def report_cover(name: str, samples: dict[str, Sampled], is_dem: bool, feedback: Feedback) -> None:
    """`samples` are by line. A line often runs past a grid's edge, but a DEM should cover it."""
    shares = {line: float(np.isnan(sampled.values).mean()) for line, sampled in samples.items()}
    missed = [line for line, share in shares.items() if share == 1]
    gaps = [f"{line} ({max(share, 0.01):.0%})" for line, share in shares.items() if 0 < share < 1]
    if missed:
        feedback.warn(
            f"{name}: it has no values on {lines_named(missed)}. Check the line's place, and the "
            "CRSs of both."
        )
    if gaps and is_dem:
        feedback.warn(
            f"{name}: it has no heights on a part of {lines_named(gaps)}, so the terrain has gaps. "
            "Give a DEM that covers the line."
        )
    elif gaps:
        assume(feedback, f"{name}: it is blank on a part of {lines_named(gaps)}, which is a gap.")


def _pairs(own: Array, lines: Sequence[LineProfile], sampled: Sequence[Sampled]) -> Array:
    """A row of the stations' values, and a row of the raster's at the same places."""
    pairs = np.array(
        [
            np.concatenate([own[line.rows] for line in lines]),
            np.concatenate([one.at_stations for one in sampled]),
        ]
    )
    return pairs[:, np.isfinite(pairs).all(axis=0)]


def compare_grid(
    grid: GridRaster, observed: Observed, lines: Sequence[LineProfile], feedback: Feedback
) -> None:
    """A grid in another unit gets an axis of its own, so nobody takes it for the same field."""
    own, gridded = _pairs(observed.values, lines, [line.grid for line in lines if line.grid])
    if grid.unit != observed.unit or len(own) < _FEWEST_COMPARED:
        return
    misfit = float(np.median(np.abs(own - gridded)))
    if misfit > np.std(own) + np.median(np.nan_to_num(observed.sd)):
        title = f" Its title is: {grid.title}." if grid.title != grid.name else ""
        feedback.warn(
            f"{grid.name}: it is typically {misfit:.3g} {grid.unit} from the stations' "
            f"{observed.field}, so it may hold another field.{title} Check FIELD and GRID."
        )


def compare_dem(
    name: str, observed: Observed, lines: Sequence[LineProfile], feedback: Feedback
) -> None:
    """Stations may be far above the ground, in a ship or an aircraft, but not far under it."""
    sampled = [line.ground for line in lines if line.ground]
    own, ground = _pairs(observed.stations.height, lines, sampled)
    if not len(own):
        return
    depth = float(np.median(ground - own))
    if depth > max(_LEAST_HEIGHT_MISFIT, _HEIGHT_MISFIT * np.median(np.abs(own))):
        feedback.warn(
            f"{name}: it is typically {depth:,.0f} m above the stations. If its heights are in "
            "feet, set DEM_UNIT. Otherwise check HEIGHT_FIELD."
        )
