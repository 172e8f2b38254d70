"""Saying what in an adjusted network needs a look."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.errors import counted, listing
from ..common.feedback import Feedback
from ..common.record import about, assume, gathered
from ..stations.points import named
from .adjusted import DOUBTFUL, REJECTED, LoopFit, Network
from .fitted import Fitted
from .network_model import UNKNOWN_DRIFT
from .occupations import REJECTED_AS_SETTLING, REJECTED_AS_STRAY, REJECTED_BY_USER, Grouped

# These two are empirical.
_LARGE_DRIFT = 0.15  # mGal/h
_LARGE_SCALE_ERROR = 0.003
_MOST_PLACES = 3  # listed for each reason; the adjusted readings show them all


def _why_rejected(reason: str, count: int) -> str:
    """A reading's `reason`, worded to follow "rejected"."""
    if reason == REJECTED_BY_USER:
        return "by you"
    if reason == REJECTED_AS_STRAY:
        return "as an outlier" if count == 1 else "as outliers"
    if reason == REJECTED_AS_SETTLING:
        return "while the meter was settling"
    if reason.startswith("shorter"):
        return f"for being {reason}"
    return f"for a {reason}"


def _places(rows: Array, stations: Array, times: Array) -> str:
    """``station 104, 10:32``, with the date too if the survey has more than one."""
    days = times.astype("datetime64[D]")
    layout = "%H:%M" if days.min() == days.max() else "%Y-%m-%d %H:%M"
    places = []
    for row in rows[:_MOST_PLACES]:
        time = times[row].astype("datetime64[s]").item()
        places.append(f"station {stations[row]}, {time:{layout}}")
    if len(rows) > _MOST_PLACES:
        places.append(f"and {len(rows) - _MOST_PLACES:,} more")
    return "; ".join(places)


def warn_of_rejected_readings(
    reasons: Array, stations: Array, times: Array, feedback: Feedback
) -> None:
    """Each array has one value for each reading."""
    given = reasons[reasons != ""]
    if not len(given):
        return
    users_first = sorted(dict.fromkeys(given), key=lambda reason: reason != REJECTED_BY_USER)
    parts = []
    for reason in users_first:
        rows = np.flatnonzero(reasons == reason)
        part = _why_rejected(reason, len(rows))
        if reason != REJECTED_BY_USER:
            part += f" ({_places(rows, stations, times)})"
        if len(users_first) > 1:
            part = f"{len(rows):,} {part}"
        parts.append(part)

    verb = "was" if len(given) == 1 else "were"
    message = f"{counted(len(given), 'reading')} {verb} rejected"
    if len(parts) == 1:
        message += f" {parts[0]}."
    else:
        message += f": {', '.join(parts[:-1])}, and {parts[-1]}."
    if users_first != [REJECTED_BY_USER]:
        message += " Times are in UTC. To keep a reading, set its use field to 1."
    feedback.warn(message)


def warn_of_missing_gravity(network: Network, grouped: Grouped, feedback: Feedback) -> None:
    stations = network.stations
    usable = np.isin(np.arange(len(stations)), grouped.occupations.station)
    if not usable.all():
        feedback.warn(f"No gravity for {named(stations, ~usable)}: every reading is rejected.")
    untied = usable & np.isnan(network.gravity_mgal)
    if untied.any():
        feedback.warn(
            f"No gravity for {named(stations, untied)}: no chain of readings joins them to a tie. "
            "Read one of them in a loop with a tied station, or give one a tie."
        )


def warn_of_faults(network: Network, fitted: Fitted, feedback: Feedback) -> None:
    blunders = [
        f"{fitted.describe(row)}, {fitted.residual[row]:+.3f} mGal"
        for row in np.flatnonzero(fitted.status == REJECTED)
    ]
    if blunders:
        feedback.warn(
            f"Rejected {counted(len(blunders), 'occupation')} as blunders: {listing(blunders)}."
        )
    marked_by_user = fitted.model.occupations.after_tare
    if (fitted.model.tares & ~marked_by_user).any():
        feedback.warn(f"Tares were found and solved for: {listing(network.tares)}.")
    doubts = [fitted.describe(row) for row in np.flatnonzero(fitted.status == DOUBTFUL)]
    if doubts:
        feedback.warn(
            f"The readings disagree, but can't show which of these is at fault: {listing(doubts)}. "
            "Their standard deviations allow for it. Set use to 0 on a bad reading or tare to 1 "
            "after a jump, or read them again."
        )


def warn_of_ties(network: Network, fitted: Fitted, feedback: Feedback) -> None:
    cause = (
        "the tie disagrees with the network, and was given less weight. Check its value and "
        "height, and the meter's scale."
    )
    model = fitted.model
    with gathered(feedback) as gathering:
        for row in model.count + np.flatnonzero(model.doubt[model.count :]):
            name = network.stations.name[model.stations[model.station[row]]]
            residual = fitted.solution.residual[row]
            gathering.warn(about(f"Station {name} ({residual:+.3f} mGal)", cause))


def warn_of_loops(loops: list[LoopFit], feedback: Feedback) -> None:
    moving = [loop for loop in loops if len(set(loop.station)) > 1]
    unmeasured = [loop.name for loop in moving if not loop.is_measured]
    if unmeasured:
        feedback.warn(
            f"No repeat measures the drift of loop {listing(unmeasured)}. It is taken as 0 ± "
            f"{UNKNOWN_DRIFT} mGal/h, which the standard deviations include."
        )
    fast = [
        f"{loop.name} ({loop.drift_mgal_h:+.2f} mGal/h)"
        for loop in moving
        if abs(loop.drift_mgal_h) > _LARGE_DRIFT
    ]
    if fast:
        feedback.warn(
            f"The drift is unusually large in loop {listing(fast)}. Look for a tare or a misnamed "
            "station."
        )
    still = [loop.name for loop in loops if len(set(loop.station)) == 1]
    if still:
        feedback.warn(
            f"Loop {listing(still)} stayed at one station, so it ties nothing and changes no value."
        )


def report_scales(network: Network, are_relative: bool, feedback: Feedback) -> None:
    basis = "against the meters' mean" if are_relative else "from the ties"
    applied = f"the scale was solved {basis}, and applied."
    unusual = (
        f"{applied} It is more than {100 * _LARGE_SCALE_ERROR:g} % from 1. Check the calibration."
    )
    with gathered(feedback) as gathering:
        for meter, (scale, sd) in network.scales.items():
            subject = f"Meter {meter} (scale {scale:.6f} ± {sd:.6f})"
            if abs(scale - 1) > _LARGE_SCALE_ERROR:
                gathering.warn(about(subject, unusual))
            else:
                assume(gathering, about(subject, applied))
