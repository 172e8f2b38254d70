"""Where a track crosses itself, and the levelling that makes it agree there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array, Tabular, columns, per_station, select
from ...common.compat import keyword_only
from ...common.errors import InputError, counted, listing, require_choice, require_range
from ...common.feedback import Feedback, advance
from ...geo.crs import Transformer, parse_crs
from ...stations.metric import in_metres
from ...stations.points import Stations, is_located
from .levelling import Levels, Network, level
from .passes import find_passes
from .track import along_parts, in_seconds, make_track, names_of, network_of

FITS = ("shift", "drift", "cruise")
_MOST_LISTED = 5


@keyword_only
@dataclass(frozen=True)
class Levelling:
    """How to find a track's crossings, and to level it.

    Parameters
    ----------
    fit : {"shift", "drift", "cruise"}
        A shift for each line; a shift and a drift for each line; or both for each whole cruise.
    longest_gap : float, optional
        A value is interpolated between two that are up to so many metres apart along the track. By
        default, five of the usual steps between values there.
    least_angle : float
        Passes that meet at fewer degrees don't cross. Two runs of one line weave at small angles.
    find_outliers : bool
        Leave a crossing out of the levelling if its misfit is far larger than the others allow.
    """

    fit: str = "shift"
    longest_gap: float | None = None
    least_angle: float = 10.0
    find_outliers: bool = True

    def __post_init__(self) -> None:
        require_choice("The levelling", self.fit, FITS)
        require_range("The longest gap", self.longest_gap or 0, 0, 1e7, "m")
        require_range("The least angle", self.least_angle, 0, 89, "degrees")


@dataclass(frozen=True)
class Crossovers(Tabular):
    """The c crossings of a survey of n points, and the shifts that level its lines.

    Attributes
    ----------
    places : Stations
        The c crossings, in the CRS of the points.
    line_a, line_b : ndarray of str, shape (c,)
        The two lines. Where a line crosses itself, a is the earlier pass.
    value_a_mgal, value_b_mgal : ndarray, shape (c,)
        Each line's value at the crossing, in mGal.
    misfit_mgal : ndarray, shape (c,)
        Line a's value less line b's, in mGal.
    levelled_misfit_mgal : ndarray, shape (c,)
        The same after the shifts.
    shift_mgal : ndarray, shape (n,)
        To be added to each point's value, in mGal, with any drift. NaN for a point on no line.
    is_outlier : ndarray of bool, shape (c,)
        Whether the crossing was left out of the levelling.
    line : ndarray of str, shape (n,)
        Each point's line, as it was given or found. "" for a point on none.
    """

    places: Stations
    line_a: Array
    line_b: Array
    value_a_mgal: Array
    value_b_mgal: Array
    misfit_mgal: Array
    levelled_misfit_mgal: Array
    shift_mgal: Array
    is_outlier: Array = None  # type: ignore[assignment]
    line: Array = None  # type: ignore[assignment]

    def to_columns(self) -> dict[str, Array]:
        """Return one row for each crossing. The positions are in `places`.

        Returns
        -------
        dict of ndarray, each of shape (c,)
            line_a, line_b, value_a_mgal, value_b_mgal, misfit_mgal, levelled_misfit_mgal and
            is_outlier.
        """
        return {
            name: own for name, own in columns(self).items() if name not in ("shift_mgal", "line")
        }


def rms_misfits(found: Crossovers) -> tuple[float, float]:
    """Before and after levelling, of the crossings that were used. NaN if there are none."""
    used = ~found.is_outlier
    if not used.any():
        return np.nan, np.nan
    before, after = (
        float(np.sqrt(np.mean(misfit[used] ** 2)))
        for misfit in (found.misfit_mgal, found.levelled_misfit_mgal)
    )
    return before, after


def _warn_of_loose_parts(
    names: Array, network: Network, levels: Levels, feedback: Feedback
) -> None:
    if not len(network.misfit):
        feedback.warn(
            "The track has no crossing with a value on both passes, so nothing is shifted."
        )
        return
    crossed = np.append(network.part_a, network.part_b)[np.tile(~levels.is_outlier, 2)]
    is_tied = np.isin(levels.group, levels.group[crossed])
    if not is_tied.all():
        feedback.warn(f"Line {listing(names[~is_tied])} crosses no other, and isn't shifted.")
    groups = len(np.unique(levels.group[is_tied]))
    if groups > 1:
        feedback.warn(
            f"The lines form {groups} groups that don't cross. Each is levelled about its own mean."
        )
    if between := int(is_tied.sum()) - len(np.unique(crossed)):
        feedback.info(f"{counted(between, 'line')} cross no other, and follow their neighbours.")


def _report_misfits(found: Crossovers, fit: str, feedback: Feedback) -> None:
    if used := int((~found.is_outlier).sum()):
        before, after = rms_misfits(found)
        feedback.info(
            f"{counted(used, 'crossing')}: {before:.3f} mGal RMS before levelling, and "
            f"{after:.3f} after."
        )
    if fit == "shift" and (own := int((found.line_a == found.line_b).sum())):
        feedback.info(
            f"At {counted(own, 'crossing')} a line crosses itself, which a shift can't mend. Fit a "
            "drift too, or split the lines at their turns."
        )
    if found.is_outlier.any():
        rows = np.flatnonzero(found.is_outlier)
        rows = rows[np.argsort(-np.abs(found.levelled_misfit_mgal[rows]))]
        left = found.levelled_misfit_mgal
        each = (
            f"{found.line_a[row]} with {found.line_b[row]} ({left[row]:+.1f} mGal)" for row in rows
        )
        feedback.warn(
            f"{counted(len(rows), 'crossing')} fit far worse than the others, and had no say in "
            f"the levelling: line {listing(each, _MOST_LISTED)}. Look at the data there."
        )


def find_crossovers(
    points: Stations,
    line: ArrayLike | None,
    values: ArrayLike,
    levelling: Levelling | None = None,
    *,
    time: ArrayLike | None = None,
    cruise: ArrayLike | None = None,
    feedback: Feedback | None = None,
) -> Crossovers:
    """Find where a track crosses itself, and level its lines.

    Each pass's value is interpolated along the track, over any points that have none. The shifts
    give the least sum of squared misfits, and average 0.

    Parameters
    ----------
    points : Stations
        The n points, in any CRS. Each line's points must be in the order sailed.
    line : array_like, shape (n,), or None
        Each point's line, as a name or a number. A point with "", None or NaN is on no line. If
        none has a line, the track is split at its turns.
    values : array_like, shape (n,)
        What is compared, in mGal. NaN where there is none.
    levelling : Levelling, optional
    time : array_like, shape (n,), optional
        As datetime64 or in seconds, for a drift. Without it, a drift is even along the track.
    cruise : array_like, shape (n,), optional
        Each point's cruise, if there are several. Their lines are named cruise/line.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Crossovers
        The crossings, and each point's shift in mGal.

    Examples
    --------
    Line A rises from 10 to 14 mGal, and crosses line B, of 11 mGal, at its middle.

    >>> import gravity_tc as gt
    >>> points = gt.Stations(x=[3.0, 3.2, 3.1, 3.1], y=[54.1, 54.1, 54.0, 54.2])
    >>> found = gt.find_crossovers(points, ["A", "A", "B", "B"], [10, 14, 11, 11])
    >>> print(f"{found.misfit_mgal[0]:.1f}")
    1.0
    >>> print(*(f"{shift:+.1f}" for shift in found.shift_mgal))
    -0.5 -0.5 +0.5 +0.5
    """
    feedback = feedback or Feedback()
    settings = levelling or Levelling()
    count = len(points)
    values = per_station(values, count, "the values")
    lines = names_of(line, count, "line")
    cruises = names_of(cruise, count, "cruise")
    if not is_located(points).any():
        raise InputError("Crossovers need points with positions. Check the coordinates.")
    metric = in_metres(points)
    track = make_track(metric, values, lines, cruises, feedback)
    path = track.path
    advance(feedback, 0.2)
    passes = find_passes(path, settings.longest_gap, settings.least_angle, feedback)
    by_lines = np.lexsort((passes.distance_a, track.line[passes.row_b], track.line[passes.row_a]))
    passes = select(passes, by_lines)
    value_a, value_b = (
        np.interp(distance, path.distance[path.valued], path.value[path.valued])
        for distance in (passes.distance_a, passes.distance_b)
    )
    advance(feedback, 0.7)

    part = track.line
    part_names = track.line_names
    if settings.fit == "cruise":
        numbers, part = np.unique(track.cruise, return_inverse=True)
        part_names = track.cruise_names[numbers]
    drifts = settings.fit != "shift"
    along = along_parts(track, part, in_seconds(time, count), feedback) if drifts else 0.0 * part
    network = network_of(track, passes, part, along, value_a - value_b)
    levels = level(network, drifts, settings.find_outliers, feedback)
    _warn_of_loose_parts(part_names, network, levels, feedback)

    shift = np.full(count, np.nan)
    shift[track.rows] = levels.shift[part] + levels.drift[part] * along
    line_of_point = np.full(count, "", dtype=track.line_names.dtype)
    line_of_point[track.rows] = track.line_names[track.line]
    from_metres = Transformer(parse_crs(metric.crs), parse_crs(points.crs))
    found = Crossovers(
        places=Stations(*from_metres(passes.place.real, passes.place.imag), crs=points.crs),
        line_a=track.line_names[track.line[passes.row_a]],
        line_b=track.line_names[track.line[passes.row_b]],
        value_a_mgal=value_a,
        value_b_mgal=value_b,
        misfit_mgal=network.misfit,
        levelled_misfit_mgal=levels.misfit,
        shift_mgal=shift,
        is_outlier=levels.is_outlier,
        line=line_of_point,
    )
    _report_misfits(found, settings.fit, feedback)
    return found
