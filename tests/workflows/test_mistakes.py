"""Sound simulated surveys get no warning, and a mistake in one is put right or named."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import gravity_tc as gt
from tests.workflows import field_survey
from tests.workflows.mistakes import MISTAKES, PASSES, gravity_misses, sound_run, trial

SOUND_SEEDS = range(100)  # make bench-mistakes tries more of both
SEEDS_FOR_A_MISTAKE = 2


def test_the_simulated_tide_is_good_to_a_few_microgal():
    random = np.random.default_rng(0)
    for _ in range(50):
        utc = datetime(2012, 1, 1) + timedelta(minutes=int(random.integers(7_000_000)))
        longitude = random.uniform(-180, 180)
        latitude = random.uniform(-60, 70)
        times = np.array([utc], dtype="datetime64[s]")
        longman = gt.longman_tide(times, longitude=longitude, latitude=latitude)
        assert field_survey.tide(utc, longitude, latitude) == pytest.approx(longman[0], abs=0.003)


def test_sound_surveys_are_right_within_their_errors():
    wrong = {seed: gravity_misses(seed, sound_run(seed)) for seed in SOUND_SEEDS}
    assert not {seed: errors for seed, errors in wrong.items() if errors}


def test_fewer_than_one_sound_survey_in_fifty_gets_a_warning():
    warned = [f"{s}: {sound_run(s).messages}" for s in SOUND_SEEDS if sound_run(s).messages]
    assert len(warned) < 0.02 * len(SOUND_SEEDS), "\n".join(warned)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_put_right_or_named(name):
    mistake = MISTAKES[name]
    for seed in mistake.seeds(SEEDS_FOR_A_MISTAKE):
        result = trial(mistake, seed)
        assert result.outcome in PASSES, f"seed {seed}, {result}"
