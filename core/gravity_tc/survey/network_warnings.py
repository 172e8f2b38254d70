"""Saying what in an adjusted network needs a look."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import counted, listing
from ..common.feedback import Feedback
from ..common.record import about, assume, gathered
from ..instruments.readings import Readings
from ..stations.points import named
from .adjusted import DOUBTFUL, REJECTED, Network
from .fitted import Fitted
from .solving.network_model import UNKNOWN_DRIFT, NetworkModel
from .solving.occupations import (
    REJECTED_AS_SETTLING,
    REJECTED_AS_STRAY,
    REJECTED_BY_USER,
    Grouped,
    Rules,
    short_by_design,
)
from .twins import misnamed_closure, rounding_of, twins

# These four are empirical.
_TWINS_SD = 4.0
_TWINS_GAP = 0.02  # mGal; marks a few steps apart can differ by this
LARGE_DRIFT = 0.15  # mGal/h
_LARGE_SCALE_ERROR = 0.003
_MGAL_IN_DEGREE = 90.0  # of latitude, in normal gravity, at most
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
    pairs = twins(stations)
    joins_parts = untied[pairs].sum(axis=1) == 1
    if untied.any():
        cure = "Read one of them in a loop with a tied station, or give one a tie."
        if joins_parts.any():
            names = stations.name[pairs[joins_parts]]
            cure = (
                f"But these have the same coordinates: {listing(map(' and '.join, names))}. If "
                "two names are one station, say so in SAME_STATIONS or ALIASES, as in "
                f"{names[0][1]}={names[0][0]}."
            )
        feedback.warn(
            f"No gravity for {named(stations, untied)}: no chain of readings joins them to a tie. "
            + cure
        )
    if step := rounding_of(stations):
        feedback.warn(
            f"The stations' coordinates are rounded to {step:g}°, so that several fall together. "
            f"That puts anomalies up to {_MGAL_IN_DEGREE * step / 2:.2f} mGal off. Export them "
            "again with six decimals."
        )
    else:
        _report_twins(network, pairs, feedback)


def _report_twins(network: Network, pairs: Array, feedback: Feedback) -> None:
    """Of stations with the same coordinates that both have gravity."""
    names = network.stations.name[pairs]
    gaps = np.abs(np.diff(network.gravity_mgal[pairs]).ravel())
    allowed = np.maximum(_TWINS_SD * np.hypot(*network.gravity_sd_mgal[pairs].T), _TWINS_GAP)
    if (gaps <= allowed).any():
        alike = listing(map(" and ".join, names[gaps <= allowed]))
        assume(
            feedback,
            f"These have the same coordinates and gravity, but are two stations: {alike}. "
            "SAME_STATIONS can join them.",
        )
    different = [
        f"{one} and {other} ({gap:.3f} mGal apart)"
        for (one, other), gap in zip_equal(names[gaps > allowed], gaps[gaps > allowed])
    ]
    if different:
        feedback.warn(
            f"These have the same coordinates, but not the same gravity: {listing(different)}. "
            "Correct the coordinates, or look for a bad reading."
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


def report_reused_labels(readings: Readings, grouped: Grouped, feedback: Feedback) -> None:
    labelled = readings.loop != ""
    loops = grouped.loop_of_reading[labelled]
    labels = set(zip_equal(grouped.loop_meter[loops], readings.loop[labelled]))
    if len(set(loops)) > len(labels):
        assume(feedback, "A loop's name that is used again after a night begins a new loop.")


def warn_of_loops(network: Network, feedback: Feedback) -> None:
    loops = network.loops
    moving = [loop for loop in loops if len(set(loop.station)) > 1]
    unmeasured = [loop for loop in moving if not loop.is_measured]
    if unmeasured:
        message = (
            f"No repeat measures the drift of loop {listing(loop.name for loop in unmeasured)}. It "
            f"is taken as 0 ± {UNKNOWN_DRIFT} mGal/h, which the standard deviations include."
        )
        closures = [misnamed_closure(loop, network) for loop in unmeasured]
        if any(closures):
            message += (
                " A loop ends with a reading much like its first. If that is the same station, "
                f"say so in SAME_STATIONS: {'; '.join(list(filter(None, closures))[:_MOST_PLACES])}"
            )
        feedback.warn(message)
    fast = [
        f"{loop.name} ({loop.drift_mgal_h:+.2f} mGal/h)"
        for loop in moving
        if abs(loop.drift_mgal_h) > LARGE_DRIFT
    ]
    if fast:
        feedback.warn(
            f"The drift is unusually large in loop {listing(fast)}. Look for a tare or a misnamed "
            "station."
        )
    with_gradient = set(network.stations.name[np.isfinite(network.gradient_mgal_m)])
    still = [
        loop.name
        for loop in loops
        if len(set(loop.station)) == 1 and loop.station[0] not in with_gradient
    ]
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


def report_gradients(
    network: Network, model: NetworkModel, applied: Array, feedback: Feedback
) -> None:
    """`applied` has the gradient that each station's readings were corrected with."""
    names = network.stations.name
    with gathered(feedback) as gathering:
        for station in model.gradient_stations.tolist():
            subject = f"Station {names[station]}"
            if station in model.impossible_gradients:
                gradient = applied[station] + model.impossible_gradients[station]
                cause = (
                    "the readings at different instrument heights give a vertical gradient that "
                    "is hardly possible, so the usual one was kept. Each 10 cm is 0.03 mGal: check "
                    "those heights, and their unit. Under the ground, set GRADIENT."
                )
                gathering.warn(about(f"{subject} ({gradient:.3f} mGal/m)", cause))
            elif np.isnan(network.gradient_mgal_m[station]):
                cause = "the readings at different heights are too few to solve the gradient."
                gathering.info(about(subject, cause))
            else:
                gradient = network.gradient_mgal_m[station]
                figures = f"{gradient:.4f} ± {network.gradient_sd_mgal_m[station]:.4f} mGal/m"
                cause = "the vertical gradient is that which the readings at several heights give."
                assume(gathering, about(f"{subject} ({figures})", cause))


def report_short_readings(readings: Readings, rules: Rules, feedback: Feedback) -> None:
    if meters := list(dict.fromkeys(readings.meter[short_by_design(readings, rules)])):
        assume(
            feedback,
            f"Every reading of meter {listing(meters)} is shorter than {rules.min_duration:g} s, "
            "so that was meant, and they are kept.",
        )
