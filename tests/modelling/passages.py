"""The thesis's passing body in simulated noise, and the best that any filter could do with it."""

import numpy as np

from gravity_tc import EvenSeries, Passage, matched_filter, moving_body
from tests.conftest import Log

RATE = 10.0
PASSAGE = Passage(densities=[1180, 880, 880, 1210, 1210, 880, 880, 1120], height=-30, step=1 / RATE)
SIGNAL = moving_body(PASSAGE).gz_mgal[0]
TEMPLATE = EvenSeries(SIGNAL * 0.0028 / np.abs(SIGNAL).max(), RATE)
PEAK = int(np.argmax(np.abs(SIGNAL)))
NOISE = 0.0048  # mGal, of the white part

# Each colour's power at a frequency in Hz, over that of the white noise alone.
COLOURS = {
    "white": lambda hertz: np.ones(len(hertz)),
    "in-band": lambda hertz: 1 + 4 / (1 + (hertz / 0.02) ** 2),
    "wander": lambda hertz: 1 + 100 / (1 + (hertz / 0.0016) ** 2),
    "swell": lambda hertz: 1 + 1000 * np.exp(-(((hertz - 0.05) / 0.005) ** 2) / 2),
    "microseism": lambda hertz: 1 + 900 / (1 + ((hertz - 0.23) / 0.016) ** 2),
}


def noise(colour, seconds, seed):
    count = round(seconds * RATE)
    size = count + 20_000  # so that the end doesn't join the start
    white = np.random.default_rng(seed).normal(0, NOISE, size)
    shape = np.sqrt(COLOURS[colour](np.fft.rfftfreq(size, 1 / RATE)))
    return np.fft.irfft(np.fft.rfft(white) * shape, size)[:count]


def best_snr(colour):
    """The root of the integral of |S|² / P: North's bound, for noise that is known."""
    size = 1 << 17
    power = NOISE**2 * COLOURS[colour](np.abs(np.fft.fftfreq(size, 1 / RATE)))
    return np.sqrt(np.mean(np.abs(np.fft.fft(TEMPLATE.values, size)) ** 2 / power))


def trials(colour, seconds, seeds, false_alarm_rate=0.1):
    """For each trial: the score at the passage's true time, and whether it was found within 2 s."""
    peak = round(0.57 * seconds * RATE)
    results = []
    for seed in seeds:
        values = noise(colour, seconds, seed) + 3000
        values[peak - PEAK :][: len(SIGNAL)] += TEMPLATE.values
        series = EvenSeries(values, RATE)
        matches = matched_filter(
            series, TEMPLATE, false_alarm_rate=false_alarm_rate, feedback=Log()
        )
        results.append((matches.score[peak], (np.abs(matches.elapsed_s - peak / RATE) < 2).any()))
    return np.array(results).T


def quiet_trials(colour, seconds, seeds, false_alarm_rate):
    """In noise alone: the false alarms in all, and the RMS of the score."""
    alarms = 0
    squares = []
    for seed in seeds:
        series = EvenSeries(noise(colour, seconds, seed), RATE)
        matches = matched_filter(
            series, TEMPLATE, false_alarm_rate=false_alarm_rate, feedback=Log()
        )
        alarms += len(matches.snr)
        squares.append(np.nanmean(matches.score**2))
    return alarms, np.sqrt(np.mean(squares))
