import numpy as np
import pytest
from scipy.signal import lfilter

from gravity_tc import EvenSeries, InputError, Passage, matched_filter, moving_body

RATE = 10.0
PASSAGE = Passage(densities=[1180, 880, 880, 1210, 1210, 880, 880, 1120], height=-30, step=1 / RATE)
SIGNAL = moving_body(PASSAGE).gz_mgal[0]
TEMPLATE = EvenSeries(SIGNAL * 0.0028 / np.abs(SIGNAL).max(), RATE)
PEAK = np.argmax(np.abs(SIGNAL))


def noise(colour, count, seed):
    """4.8 µGal in all."""
    generator = np.random.default_rng(seed)
    values = generator.standard_normal(count)
    if colour == "microseism":  # a band round 0.23 Hz
        values += lfilter([0.3, 0, -0.3], [1, -1.96, 0.98], generator.standard_normal(count))
    if colour == "drifting":
        values += lfilter([0.01], [1, -0.999], generator.standard_normal(count))
    return values * 0.0048 / values.std()


@pytest.mark.parametrize("colour", ["white", "microseism"])
def test_passage_of_2_8_microgal_is_found_in_4_8(log, colour):
    found = 0
    for seed in range(100):
        values = noise(colour, 6000, seed) + 3000
        values[3400 - PEAK :][: len(SIGNAL)] += TEMPLATE.values
        matches = matched_filter(
            EvenSeries(values, RATE), TEMPLATE, false_alarm_rate=0.1, feedback=log
        )
        found += bool((np.abs(matches.elapsed_s - 340) < 2).any())
    assert found >= 90


@pytest.mark.parametrize("colour", ["white", "microseism", "drifting"])
def test_false_alarms_come_at_their_stated_rate(log, colour):
    series = EvenSeries(noise(colour, round(200 * 3600 * RATE), 1), RATE)
    alarms = len(matched_filter(series, TEMPLATE, false_alarm_rate=0.5, feedback=log).snr)
    assert 70 <= alarms <= 125  # 100 are expected


def test_strong_passages_of_either_sign_at_another_rate(log):
    values = noise("white", 20_000, 2)
    values[2000:][: len(SIGNAL)] += 30 * TEMPLATE.values
    values[9000:][: len(SIGNAL)] -= 5 * TEMPLATE.values
    matches = matched_filter(
        EvenSeries(values[::2], RATE / 2), TEMPLATE, either_sign=True, feedback=log
    )
    assert matches.elapsed_s == pytest.approx(np.array([2000 + PEAK, 9000 + PEAK]) / RATE, abs=0.5)
    assert matches.scale == pytest.approx([30, -5], abs=0.7)
    with pytest.raises(InputError, match="twice as long"):
        matched_filter(EvenSeries(values[:900], RATE), TEMPLATE)
