import os

import numpy as np
import pytest

from gravity_tc import CancelledError
from gravity_tc.common.arrays import select
from gravity_tc.terrain.summation import engines, sharing
from tests.conftest import Log
from tests.grounds import fractal, local_stations, write_dem
from tests.terrain.helpers import correct
from tests.terrain.tolerance_trials import GROUNDS, PARTS, TOLERANCES, grounds, trial

SEEDS = range(int(os.environ.get("GRAVITY_TC_SEEDS", "2")))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", GROUNDS)
def test_both_engines_are_within_tolerance_of_every_cell(tmp_path, monkeypatch, name, seed):
    monkeypatch.setattr(engines, "_FEWEST_FOR_SINGLE_PRECISION", 0)
    case = trial(name, seed, tmp_path)
    exact = case.parts("numba", 0)
    assert np.isfinite(exact).sum() >= 10
    for tolerance in TOLERANCES:
        compiled = case.parts("numba", tolerance)
        plain = case.parts("numpy", tolerance)
        np.testing.assert_allclose(compiled, exact, rtol=0, atol=0.7 * tolerance)
        np.testing.assert_allclose(plain, exact, rtol=0, atol=0.7 * tolerance)
        rounding = 5e-7 * np.nanmax(np.abs(exact)) if tolerance >= 1 else 0
        np.testing.assert_allclose(plain, compiled, rtol=0, atol=0.002 + rounding)


@pytest.mark.parametrize("name", ["hills", "coast", "towers", "holes", "peak", "crater wall"])
@pytest.mark.parametrize("station_type", ["water_surface", "airborne"])
@pytest.mark.parametrize(("spread", "tolerance"), [(25, 1), (68, 20)])
def test_stations_that_share_a_ring_keep_the_tolerance(
    tmp_path, monkeypatch, name, station_type, spread, tolerance
):
    generator = np.random.default_rng(0)
    heights = grounds(10, generator)[name]
    dem = write_dem(tmp_path / "d.tif", heights, 10)
    x, y = generator.uniform(-spread, spread, (2, 400))
    aloft = np.nanmax(heights) + generator.uniform(10, 30, 400)
    stations = local_stations(x, y, aloft if station_type == "airborne" else None)
    radii = {"radius_inner": 500, "radius_middle": 770, "radius_outer": 1100}
    fitted = []
    real = sharing._fitted
    monkeypatch.setattr(
        sharing, "_fitted", lambda *given: fitted.append(real(*given)) or fitted[-1]
    )

    def parts(tolerance):
        result = correct(
            stations, dem, **radii, station_type=station_type, engine="numba", tolerance=tolerance
        )
        return np.array([1000 * getattr(result, part) for part in PARTS] + [100 * result.coverage])

    shared = parts(tolerance)
    assert fitted
    assert name != "hills" or any(sums is not None for sums in fitted)
    monkeypatch.setattr(sharing, "_FEWEST", 10**9)
    np.testing.assert_allclose(shared, parts(0.05), rtol=0, atol=0.5 * tolerance)


def test_every_cell_sum_is_the_same_in_both_engines(tmp_path):
    dem = write_dem(tmp_path / "d.tif", fractal(128, 80, 1), 30)
    stations = local_stations([0, 77], [0, -31], [90, 60])
    first, second = (
        correct(stations, dem, radius_outer=1500, tolerance=0, engine=engine).tc_mgal
        for engine in ("numpy", "numba")
    )
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-8)


def test_a_station_does_not_depend_on_the_others(tmp_path):
    fine = write_dem(tmp_path / "fine.tif", 500 + fractal(300, 40, 1), 10)
    coarse = write_dem(tmp_path / "coarse.tif", 500 + fractal(300, 200, 2), 200)
    stations = local_stations(*np.random.default_rng(0).uniform(-2500, 2500, (2, 8)))
    settings = {"dem_inner": fine, "radius_outer": 20_000}
    together = correct(stations, coarse, **settings).tc_mgal
    alone = [correct(select(stations, [n]), coarse, **settings).tc_mgal[0] for n in range(8)]
    np.testing.assert_allclose(alone, together, rtol=0, atol=0.001)


@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_cancel_stops_a_run(tmp_path, engine):
    class CancelSoon(Log):
        def cancelled(self):
            return max(self.fractions, default=0) > 0.25

    dem = write_dem(tmp_path / "d.tif", fractal(256, 80, 1), 30)
    feedback = CancelSoon()
    with pytest.raises(CancelledError):
        correct(
            local_stations(np.arange(300), np.arange(300)),
            dem,
            tolerance=0,
            engine=engine,
            feedback=feedback,
        )
    assert max(feedback.fractions) < 0.5
