"""What the panel says of a reading, a loop, a change and the settings."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer

from gravity_tc.survey import Marks, Review, ReviewedLoop, State

from ..algorithms.adjust_network import AdjustNetwork
from ..algorithms.survey_to_map import SurveyToMap
from ..parameters import Choice, Parameter, Switch
from ..translation import tr
from .record import READINGS_PARAMETERS, RunRecord
from .session import Session
from .survey import SETTINGS, Adjusted, settings_of

NO_VALUE = "–"
_TITLES = {algorithm.ID: algorithm.TITLE for algorithm in (AdjustNetwork, SurveyToMap)}


def fixed(value: float, decimals: int) -> str:
    if not np.isfinite(value):
        return NO_VALUE
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def signed(value: float, decimals: int) -> str:
    text = fixed(value, decimals)
    return f"+{text}" if round(value, decimals) > 0 else text


def state_name(state: State) -> str:
    return {
        State.USED: tr("Used"),
        State.KEPT_BY_USER: tr("Kept by you"),
        State.DOUBTFUL: tr("Doubtful"),
        State.UNTIED: tr("Not tied"),
        State.REJECTED_BY_ADJUSTMENT: tr("Rejected by the adjustment"),
        State.REJECTED_BY_USER: tr("Rejected by you"),
    }[state]


def verdict(review: Review, marks: Marks, row: int) -> str:
    """A reading's state, with the adjustment's reason."""
    state = State(marks.states(review, np.array([row]))[0])
    if state in (State.DOUBTFUL, State.UNTIED, State.REJECTED_BY_ADJUSTMENT):
        return f"{state_name(state)} ({review.network.fit.reason[row]})"
    return state_name(state)


def describe_reading(review: Review, marks: Marks, row: int) -> str:
    """As HTML."""
    readings = review.network.readings
    placed = review.placed
    tilts = (readings.tilt_x_arcsec[row], readings.tilt_y_arcsec[row])
    facts = {
        tr("Time, UTC"): str(readings.time_utc[row].astype("datetime64[s]")).replace("T", " "),
        tr("Corrected reading, mGal"): fixed(readings.gravity_mgal[row], 4),
        tr("Residual, µGal"): signed(1000 * placed.residual_mgal[row], 1),
        tr("Drift, µGal"): signed(1000 * placed.drift_mgal[row], 1),
        tr("Scatter, mGal"): fixed(readings.sd_mgal[row], 3),
        tr("Tilts, arc seconds"): ", ".join(fixed(tilt, 1) for tilt in tilts if np.isfinite(tilt)),
        tr("Note"): readings.note[row],
        tr("Source"): readings.source[row],
    }
    lines = "".join(
        f"<tr><td><nobr>{escape(label)}&nbsp;&nbsp;</nobr></td><td>{escape(text)}</td></tr>"
        for label, text in facts.items()
        if text not in ("", NO_VALUE)
    )
    title = tr("Station {name}").format(name=review.network.stations.name[review.station[row]])
    state = escape(verdict(review, marks, row))
    return f"<b>{escape(title)}</b><br>{state}<table>{lines}</table>"


def loop_title(loop: ReviewedLoop) -> str:
    if np.isnan(loop.drift_mgal_h):
        return loop.name
    return f"{loop.name}, {signed(1000 * loop.drift_mgal_h, 0)} µGal/h"


def loop_findings(loop: ReviewedLoop) -> str:
    """The most serious first. The counts are of readings."""
    findings = [
        (loop.untied, tr("{count} not tied")),
        (loop.doubtful, tr("{count} doubtful")),
        (loop.has_large_residual, tr("large residual")),
        (loop.has_large_drift, tr("large drift")),
        (loop.found_tares, tr("tare found")),
        (loop.rejected_by_adjustment, tr("{count} rejected")),
        (loop.lacks_repeat, tr("drift not measured")),
        (loop.rejected_by_user, tr("{count} rejected by you")),
    ]
    return ", ".join(text.format(count=count) for count, text in findings if count)


def describe_station(adjusted: Adjusted, station: int) -> str:
    network = adjusted.review.network
    name = network.stations.name[station]
    if np.isnan(network.gravity_mgal[station]):
        return tr("Station {name} has no gravity.").format(name=name)
    text = tr("Station {name}: {gravity} ± {sd} mGal.")
    if adjusted.changes.is_changed[station] and np.isfinite(adjusted.changes.mgal[station]):
        text = tr("Station {name}: {gravity} ± {sd} mGal, changed by {change}.")
    return text.format(
        name=name,
        gravity=fixed(network.gravity_mgal[station], 3),
        sd=fixed(network.gravity_sd_mgal[station], 3),
        change=signed(adjusted.changes.mgal[station], 3),
    )


def describe_staleness(session: Session) -> str:
    if session.record is None:
        return tr("Earlier stations and maps are out of date.")
    text = tr("The results of {algorithm} are out of date.").format(
        algorithm=tr(_TITLES[session.record.algorithm])
    )
    if not (session.adjusted and session.is_current and session.compares_with_run):
        return text
    changes = session.adjusted.changes
    largest = np.abs(np.nan_to_num(changes.mgal)).max()
    size = tr("Stations changed: {count:,}, by up to {largest} mGal.")
    if round(largest, 3) == 0:
        size = tr("Stations that gained or lost their value: {count:,}.")
    return f"{text} {size.format(count=changes.is_changed.sum(), largest=fixed(largest, 3))}"


def settings_caveat(session: Session) -> str:
    """Why the values may differ from those of the user's own run. Empty if they can't."""
    record = session.record
    if record is None:
        return tr(
            "No run is on record, so the default settings are used, with no station table or base."
        )
    used = {part.name for part in SETTINGS} | {READINGS_PARAMETERS[record.algorithm]}
    if in_part := [name for name in record.in_part if name in used]:
        return tr(
            "The run took only some of the features of {names}. All of them are used here."
        ).format(names=", ".join(in_part))
    return ""


def _setting_text(parameter: Parameter, value: Any) -> str:
    """Empty for the default."""
    if isinstance(value, QgsMapLayer):
        return str(value.name())
    if value in (None, "", parameter.default):
        return ""
    if isinstance(parameter, Choice) and isinstance(value, int):
        return tr(list(parameter.options.values())[value]) if value else ""
    if isinstance(parameter, Switch) and isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _settings_lines(record: RunRecord) -> list[str]:
    given = settings_of(record)
    lines = [
        tr("As in {algorithm}, run at {time}:").format(
            algorithm=tr(_TITLES[record.algorithm]), time=record.time
        )
    ]
    for parameter in SETTINGS:
        if text := _setting_text(parameter, given.get(parameter.name)):
            lines.append(f"• {tr(parameter.label)}: {text}")
    return [*lines, tr("Every other setting has its default.")]


def describe_settings(session: Session) -> str:
    lines = _settings_lines(session.record) if session.record else []
    lines.append(settings_caveat(session))
    lines.append(tr("To change the settings, click Run again."))
    if session.layer.subsetString():
        lines.append(tr("The layer has a filter. Only the readings that pass it are adjusted."))
    stations = session.stations_layer
    if stations is not None:
        lines.append(tr("The selection is shared with {layer}.").format(layer=stations.name()))
    if stations is not None and session.compares_with_run:
        lines.append(tr("Changes count from that layer's gravity."))
    else:
        lines.append(tr("Changes count from the first adjustment in this panel."))
    return "\n".join(filter(None, lines))
