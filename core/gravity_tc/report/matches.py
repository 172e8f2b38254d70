"""The report of a matched filter."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.files import PathLike
from ..common.record import Record
from ..modelling.matched import Matches
from ..tables.series import EvenSeries
from . import terms
from .drawing import BLUE, MICROGAL_PER_MGAL, ORANGE, envelope, thinning_step
from .page import Page
from .settings import in_plain_words
from .wording import measure_text

_MOST_POINTS = 4000  # along a series


def _draw_matches(series: EvenSeries, matches: Matches, figure: Any) -> None:
    above, below = figure.subplots(2, sharex=True)
    count = len(series.values)
    starts = np.arange(0, count, thinning_step(count, _MOST_POINTS))
    about_mean = MICROGAL_PER_MGAL * (series.values - series.values.mean())
    for axes, values in ((above, about_mean), (below, matches.score)):
        low, high = envelope(values, starts)
        axes.fill_between(starts / series.rate, low, high, color=BLUE, linewidth=0.6)
    below.axhline(matches.threshold, color=ORANGE, linewidth=1)
    if (matches.snr < 0).any():
        below.axhline(-matches.threshold, color=ORANGE, linewidth=1)
    below.plot(matches.elapsed_s, matches.snr, "o", color="black", markerfacecolor="none")
    below.margins(y=0.1)
    above.set(ylabel="Series, µGal")
    below.set(xlabel="Time from the start, s", ylabel="Signal-to-noise ratio")
    figure.align_ylabels()


def write_matches_report(
    path: PathLike, series: EvenSeries, matches: Matches, settings: Mapping[str, str], log: Record
) -> None:
    page = Page("Matched filter", log)
    page.figure(
        "Above: the series minus its mean. Below: the filter's output. The orange line is the "
        "threshold, and each ring is a detection.",
        partial(_draw_matches, series, matches),
        size=(9, 4.6),
    )
    page.facts(
        {
            "Detections": f"{len(matches.snr):,}",
            "Threshold": measure_text(matches.threshold, "standard deviations", 3),
            "Length of the series": f"{len(series.values) / series.rate:,.0f} s",
        }
    )
    if len(matches.snr):
        strongest_first = np.argsort(-np.abs(matches.snr))
        page.checks.heading("Detections, from the strongest down")
        page.checks.text("One that is only just over the threshold may be a false alarm.")
        columns = {
            "Time from the start, s": matches.elapsed_s,
            "Signal-to-noise ratio": matches.snr,
            "Peak, µGal": MICROGAL_PER_MGAL * matches.peak_mgal,
        }
        page.checks.table({name: values[strongest_first] for name, values in columns.items()}, 2)
    page.settings(in_plain_words(settings, terms.MATCHED))
    page.save(path)
