"""The report of a meter's noise and of the filter made for it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.files import PathLike
from ..common.record import Record
from ..noise.analysis import Noise
from ..noise.weights import response
from .page import Page

_COLOURS = ("#1f6fb2", "#d98c00", "#59636e")


def _draw(noise: Noise, figure: Any) -> None:
    (spectrum, allan), (gain, spread) = figure.subplots(2, 2)
    spectrum.loglog(
        noise.frequency_hz, 1000 * noise.amplitude_mgal + 1e-12, color=_COLOURS[0], linewidth=1
    )
    spectrum.set(title="Amplitude spectrum", xlabel="Frequency, Hz", ylabel="µGal/√Hz")
    allan.loglog(noise.averaging_s, 1000 * noise.allan_mgal + 1e-12, color=_COLOURS[0])
    allan.axvline(noise.best_time, color="#999", linewidth=0.8)
    allan.set(title="Overlapping Allan deviation", xlabel="Reading time, s", ylabel="µGal")

    length = len(noise.weights)
    for weights, label, shade in (
        (np.full(length, 1 / length), "boxcar", 1),
        (noise.weights, "filter", 0),
    ):
        # The peak of each sidelobe; the nulls between would fill the plot.
        peaks = response(weights, 16 * length)[:-1].reshape(-1, 8).max(axis=1)
        peaks = np.maximum(peaks, np.append(peaks[1:], 0))
        frequency = np.arange(length) * noise.rate / (2 * length)
        gain.plot(frequency, 20 * np.log10(peaks + 1e-9), color=_COLOURS[shade], label=label)
    gain.set(title="Filter response (envelope)", xlabel="Frequency, Hz", ylabel="Gain, dB")
    gain.legend(fontsize=9)

    everything = 1000 * np.concatenate(list(noise.deviations_mgal.values()))
    if everything.any():
        bins = np.linspace(-1, 1, 26) * max(np.quantile(np.abs(everything), 0.995), 1e-9)
        for (label, values), colour in zip(noise.deviations_mgal.items(), _COLOURS):
            spread.hist(
                1000 * values, bins, histtype="step", color=colour, linewidth=1.6, label=label
            )
        spread.legend(fontsize=9)
    else:
        spread.text(
            0.5, 0.5, "No occupation has three readings", ha="center", transform=spread.transAxes
        )
    spread.set(
        title="The estimators", xlabel="About the occupation's trend, µGal", ylabel="Readings"
    )


def write_noise_report(
    path: PathLike,
    noises: list[Noise],
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Noise and the BLUE filter")
    page.warnings(log)
    for noise in noises:
        page.heading(noise.name)
        falling = " It is still falling there, so a longer record may show a better one." * bool(
            noise.best_time == noise.averaging_s[-1]
        )
        page.text(
            f"The best reading time is {noise.best_time:.3g} s, with an Allan deviation of "
            f"{1000 * noise.allan_mgal.min():.2f} µGal.{falling}"
        )
        scatter = [1000 * value for value in noise.scatter_mgal.values()]
        page.table(
            {
                "estimator": list(noise.scatter_mgal),
                "scatter of successive readings, µGal": scatter,
            },
            2,
        )
        page.figure(
            "For the Allan deviation, an occupation's readings are joined across their pauses.",
            partial(_draw, noise),
            (9, 6.6),
        )
    page.inputs(inputs, settings, log)
    page.save(path)
