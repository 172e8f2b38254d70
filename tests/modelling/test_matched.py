import numpy as np
import pytest
from scipy.linalg import toeplitz

from gravity_tc import EvenSeries, InputError, matched_filter
from gravity_tc.noise.whitening import Whitener
from tests.modelling.passages import PEAK, RATE, SIGNAL, TEMPLATE, best_snr, noise, quiet_trials


@pytest.mark.parametrize(
    ("colour", "seconds"), [("white", 600), ("white", 3600), ("in-band", 3600), ("swell", 3600)]
)
def test_a_passage_scores_what_the_best_filter_would(log, colour, seconds):
    """The same noise with and without the passage, so that few trials are enough."""
    gains, squares = [], []
    for seed in range(round(36_000 / seconds)):
        quiet = noise(colour, seconds, seed)
        loud = quiet.copy()
        loud[3400 - PEAK :][: len(SIGNAL)] += TEMPLATE.values
        without, with_it = (
            matched_filter(EvenSeries(own, RATE), TEMPLATE, feedback=log).score
            for own in (quiet, loud)
        )
        gains.append(with_it[3400] - without[3400])
        squares.append(np.nanmean(without**2))
    assert np.mean(gains) / np.sqrt(np.mean(squares)) == pytest.approx(best_snr(colour), rel=0.05)


@pytest.mark.parametrize("colour", ["white", "microseism", "wander", "swell"])
def test_false_alarms_come_at_their_stated_rate(colour):
    alarms, _ = quiet_trials(colour, 25 * 3600, [1], false_alarm_rate=4)
    assert 70 <= alarms <= 125  # 100 are expected


def test_the_whiteners_inverse_is_exact_to_both_ends():
    """For a first-order autoregression, whose covariance is a closed form."""
    covariance = toeplitz(0.8 ** np.arange(30) / (1 - 0.8**2))
    whitener = Whitener(np.array([1, -0.8]), 1.0, 1, 30)
    values = np.random.default_rng(0).normal(size=30)
    assert whitener.solve(values) == pytest.approx(np.linalg.solve(covariance, values))
    shapes = [np.pad(values[:5], (start, 25 - start)) for start in range(26)]
    energies = [shape @ np.linalg.solve(covariance, shape) for shape in shapes]
    assert whitener.energies(values[:5], 30) == pytest.approx(energies)


def test_strong_passages_of_either_sign_at_another_rate(log):
    values = noise("white", 2000, 2)
    values[2000:][: len(SIGNAL)] += 30 * TEMPLATE.values
    values[9000:][: len(SIGNAL)] -= 5 * TEMPLATE.values
    matches = matched_filter(
        EvenSeries(values[::2], RATE / 2), TEMPLATE, either_sign=True, feedback=log
    )
    assert matches.elapsed_s == pytest.approx(np.array([2000 + PEAK, 9000 + PEAK]) / RATE, abs=0.5)
    assert matches.scale == pytest.approx([30, -5], abs=0.7)
    with pytest.raises(InputError, match="twice as long"):
        matched_filter(EvenSeries(values[:900], RATE), TEMPLATE)
