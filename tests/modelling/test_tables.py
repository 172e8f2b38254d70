"""Results of modelling as tables."""

import numpy as np
import pytest

import gravity_tc as gt


def test_signal_has_a_row_for_each_sensor_and_time():
    passage = gt.Passage(
        densities=[1000], background_density=0, length=2, radius=1, height=-300, speed=4, step=50
    )
    table = gt.moving_body(passage, north=[0, 400]).to_columns()
    assert list(table) == ["sensor", "elapsed_s", "gx_mgal", "gy_mgal", "gz_mgal", "size_mgal"]
    assert table["sensor"].tolist() == ["1", "1", "1", "2", "2", "2"]
    assert table["elapsed_s"].tolist() == [0, 50, 100, 0, 50, 100]
    # From so far away it is a point mass.
    towards = np.array([(east, north, 300) for north in (0, -400) for east in (-200, 0, 200)])
    distance = np.linalg.norm(towards, axis=1)
    size = 6.6743e-6 * 2000 * np.pi / distance**2
    assert table["size_mgal"] == pytest.approx(size, rel=1e-4)
    for name, offset in zip(("gx_mgal", "gy_mgal", "gz_mgal"), towards.T):
        assert table[name] == pytest.approx(size * offset / distance, rel=1e-4, abs=1e-15)


def test_densities_may_be_an_array_but_not_empty():
    signal = gt.moving_body(gt.Passage(densities=np.array([1030.0, 1030.0])))
    assert not signal.gz_mgal.any()
    with pytest.raises(gt.InputError, match="no densities"):
        gt.Passage(densities=[])


@pytest.mark.parametrize("starts", [[], [600, 3000]])
def test_matches_have_a_row_for_each_detection(starts):
    bump = 0.05 * np.hanning(41)
    values = np.random.default_rng(0).normal(0, 0.002, 6000)
    for start in starts:
        values[start : start + 41] += 2 * bump
    table = gt.matched_filter(gt.EvenSeries(values, 2.0), gt.EvenSeries(bump, 2.0)).to_columns()
    assert list(table) == ["elapsed_s", "snr", "scale", "peak_mgal"]
    assert {column.shape for column in table.values()} == {(len(starts),)}
    assert table["elapsed_s"].tolist() == [(start + 20) / 2 for start in starts]
    assert table["peak_mgal"] == pytest.approx([0.1] * len(starts), abs=0.003)
