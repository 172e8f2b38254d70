"""Turning a network's solution into its result, and saying what in it needs a look."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import counted, listing
from ..common.feedback import Feedback
from ..instruments.readings import Readings
from ..stations.points import named
from ..tables.times import seconds
from .adjusted import DOUBTFUL, REJECTED, UNTIED, USED, Links, LoopFit, Network, ReadingFit
from .corrections import mid_times
from .least_squares import Solution
from .matching import Matched
from .network_model import UNKNOWN_DRIFT, NetworkModel, drift_shapes
from .occupations import HOUR, Grouped

_LARGE_DRIFT = 0.15  # mGal/h


def _times(moments: Array) -> Array:
    return np.round(moments).astype("datetime64[s]")


class _Fitted:
    """A solution, read in terms of loops and occupations."""

    def __init__(
        self, model: NetworkModel, solution: Solution, names: Array, grouped: Grouped
    ) -> None:
        self.model, self.solution = model, solution
        self.terms, self.tare_sizes, _ = model.split(solution.parameters)
        self.term_sd, self.tare_sd, _ = model.split(solution.parameter_variance**0.5)
        self.loop_names = grouped.loop_name[model.loops]
        self.names = names[model.occupations.station]
        self.moments, self.residual = model.occupations.seconds, solution.residual[: model.count]
        steps = np.zeros(model.count)
        steps[model.tares] = self.tare_sizes
        total = np.cumsum(steps)
        self.tared = total - total[np.searchsorted(model.loop, model.loop)]
        status = np.where(model.rejected, REJECTED, np.where(model.doubt > 0, DOUBTFUL, USED))
        self.status = status[: model.count].astype(object)

    def drift(self, row: Array, moments: Array) -> Array:
        """At times during the given occupations."""
        model, loop = self.model, self.model.loop[row]
        shapes = drift_shapes((moments - model.start[loop]) / model.length[loop], model.degree)
        return np.asarray((shapes * self.terms[loop, 1:].T).sum(axis=0) + self.tared[row])

    def describe(self, row: int) -> str:
        meter = self.model.meters[self.model.meter[row]]
        return f"{self.names[row]} ({meter}, {_times(self.moments[row])}Z)"

    def loops(self) -> list[LoopFit]:
        model, fits = self.model, []
        checked = (self.solution.redundancy > 0.01)[: model.count]
        for loop, rows in enumerate(
            np.split(np.arange(model.count), np.flatnonzero(np.diff(model.loop)) + 1)
        ):
            moments = self.moments[rows]
            along = np.union1d(
                np.linspace(moments[0], moments[-1], 25), moments[model.tares[rows]] + [[-1], [0]]
            )
            during = rows[np.maximum(np.searchsorted(moments, along, "right") - 1, 0)]
            rate = HOUR / model.length[loop] if model.degree and len(rows) > 1 else np.nan
            fits.append(
                LoopFit(
                    name=self.loop_names[loop],
                    drift_mgal_h=self.terms[loop, min(model.degree, 1)] * rate,
                    drift_sd_mgal_h=self.term_sd[loop, min(model.degree, 1)] * rate,
                    is_measured=bool(model.drift_is_measured[loop]),
                    curve=(_times(along), self.drift(during, along)),
                    times=_times(moments),
                    observed_mgal=self.drift(rows, moments) + self.residual[rows],
                    residual_mgal=self.residual[rows],
                    status=self.status[rows],
                    is_checked=checked[rows],
                    station=self.names[rows],
                )
            )
        return fits

    def links(self) -> Links:
        model, kept = self.model, np.flatnonzero(self.status != REJECTED)
        start, end = kept[:-1], kept[1:]
        moved = (model.loop[start] == model.loop[end]) & (
            model.station[start] != model.station[end]
        )
        start, end = start[moved], end[moved]
        gravity = self.solution.gravity[model.station]
        adjusted, residual = (
            gravity[end] - gravity[start],
            self.residual[end] - self.residual[start],
        )
        return Links(
            from_station=self.names[start],
            to_station=self.names[end],
            meter=model.meters[model.meter[end]],
            loop=self.loop_names[model.loop[end]],
            time_utc=_times(self.moments[end]),
            observed_mgal=adjusted + residual,
            adjusted_mgal=adjusted,
            residual_mgal=residual,
            sd_mgal=np.sqrt(self.solution.variance[start] + self.solution.variance[end]),
        )

    def reading_fit(self, readings: Readings, grouped: Grouped, rows: Array) -> ReadingFit:
        row_of = np.full(len(grouped.occupations) + 1, -1)
        row_of[rows] = np.arange(len(rows))
        row = row_of[grouped.occupation_of_reading]
        inside, reason = row >= 0, grouped.reason.copy()
        status = np.where(
            reason != "", REJECTED, np.where(inside, self.status[row], UNTIED)
        ).astype(object)
        for kind, why in (
            (REJECTED, "blunder: the occupation disagrees with the network"),
            (DOUBTFUL, "near a blunder or tare that can't be placed"),
            (UNTIED, "no chain of readings joins it to a tie"),
        ):
            reason[(status == kind) & (reason == "")] = why
        drift = self.drift(row, seconds(mid_times(readings)))
        own = readings.gravity_mgal - self.model.occupations.gravity[row]
        residual = self.residual[row] + own - (drift - self.drift(row, self.moments[row]))
        loops = grouped.loop_name[grouped.loop_of_reading]
        return ReadingFit(
            status,
            reason,
            loops,
            np.where(inside, drift, np.nan),
            np.where(inside, residual, np.nan),
        )


def _warn_of_faults(
    fitted: _Fitted, matched: Matched, tares: list[str], feedback: Feedback
) -> None:
    model = fitted.model
    if blunders := [
        f"{fitted.describe(row)}, {fitted.residual[row]:+.3f} mGal"
        for row in np.flatnonzero(fitted.status == REJECTED)
    ]:
        feedback.warn(
            f"Rejected {counted(len(blunders), 'occupation')} as blunders: {listing(blunders)}."
        )
    if (model.tares & ~model.occupations.after_tare).any():
        feedback.warn(f"Tares were found and solved for: {listing(tares)}.")
    if doubts := [fitted.describe(row) for row in np.flatnonzero(fitted.status == DOUBTFUL)]:
        feedback.warn(
            f"The readings disagree, but can't show which of these is at fault: {listing(doubts)}. "
            "Their standard deviations allow for it. Set use to 0 on a bad reading or tare to 1 "
            "after a jump, or read them again."
        )
    for row in model.count + np.flatnonzero(model.doubt[model.count :]):
        feedback.warn(
            f"The tie at {matched.stations.name[model.stations[model.station[row]]]} is "
            f"{fitted.solution.residual[row]:+.3f} mGal from the network, and was given less "
            "weight. Check its value and height, and the meter's scale."
        )


def _warn_of_loops(loops: list[LoopFit], feedback: Feedback) -> None:
    moving = [loop for loop in loops if len(set(loop.station)) > 1]
    if names := [loop.name for loop in moving if not loop.is_measured]:
        feedback.warn(
            f"No repeat measures the drift of loop {listing(names)}. It is taken as 0 ± "
            f"{UNKNOWN_DRIFT} mGal/h, which the standard deviations include."
        )
    if fast := [
        f"{loop.name} ({loop.drift_mgal_h:+.2f} mGal/h)"
        for loop in moving
        if abs(loop.drift_mgal_h) > _LARGE_DRIFT
    ]:
        feedback.warn(
            f"The drift is unusually large in loop {listing(fast)}. Look for a tare or a misnamed "
            "station."
        )
    if names := [loop.name for loop in loops if len(set(loop.station)) == 1]:
        feedback.warn(
            f"Loop {listing(names)} stayed at one station, so it ties nothing and changes no value."
        )


def summarise(
    readings: Readings,
    matched: Matched,
    grouped: Grouped,
    rows: Array,
    model: NetworkModel,
    solution: Solution,
    misfit: tuple[float, float],
    feedback: Feedback,
) -> Network:
    """`rows` are the occupations in the model; `misfit` its weighted squares and their freedom."""
    from scipy.special import chdtrc

    stations, (squares, freedom) = matched.stations, misfit
    fitted = _Fitted(model, solution, stations.name, grouped)
    gravity, sd = np.full((2, len(stations)), np.nan)
    gravity[model.stations] = np.round(solution.gravity + model.datum, 7) + 0.0
    sd[model.stations] = np.round(np.sqrt(solution.gravity_variance), 5)
    fit, loops = fitted.reading_fit(readings, grouped, rows), fitted.loops()
    tares = [
        f"{size:+.3f} ± {error:.3f} mGal before {fitted.describe(row)}"
        for row, size, error in zip_equal(
            np.flatnonzero(model.tares), fitted.tare_sizes, fitted.tare_sd
        )
    ]
    scales = model.scales(solution)

    if reasons := Counter(grouped.reason[grouped.reason != ""]):
        why = listing(f"{count:,} ({reason})" for reason, count in reasons.items())
        feedback.warn(f"Rejected readings: {why}. To overrule, set their use field to 1.")
    usable = np.isin(np.arange(len(stations)), grouped.occupations.station)
    if not usable.all():
        feedback.warn(f"No gravity for {named(stations, ~usable)}: every reading is rejected.")
    if (untied := usable & np.isnan(gravity)).any():
        feedback.warn(
            f"No gravity for {named(stations, untied)}: no chain of readings joins them to a tie. "
            "Read one of them in a loop with a tied station, or give one a tie."
        )
    _warn_of_faults(fitted, matched, tares, feedback)
    _warn_of_loops(loops, feedback)
    for meter, (scale, error) in scales.items():
        say = feedback.warn if abs(scale - 1) > 0.003 else feedback.info
        basis = "against the meters' mean" if model.scales_are_relative else "from the ties"
        say(f"Meter {meter} has a scale of {scale:.6f} ± {error:.6f} {basis}, which was applied.")
    tested = freedom >= 0.5
    chance = chdtrc(freedom, squares) if tested else 0.5
    if tested and chance < 0.025 and squares > 2 * freedom:
        feedback.warn(
            f"The residuals are {np.sqrt(squares / freedom):.1f} times as large as the readings' "
            "and the set-up error allow. The standard deviations were raised to match."
        )
    if not tested:
        feedback.info("No reading checks another, so the standard deviations are the stated ones.")
    visits = np.bincount(
        model.occupations.station[fitted.status != REJECTED], minlength=len(stations)
    )
    return Network(
        stations=stations,
        gravity_mgal=gravity,
        gravity_sd_mgal=sd,
        occupations=visits,
        table_row=matched.table_row,
        base=str(stations.name[model.stations[model.station[model.count]]]),
        readings=readings,
        fit=fit,
        links=fitted.links(),
        loops=loops,
        tares=tares,
        scales=scales,
        variance_factor=squares / freedom if tested else np.nan,
        freedom=freedom,
        passes_variance_test=bool(0.025 <= chance <= 0.975),
    )
