import numpy as np
import pytest

from gravity_tc import CancelledError
from gravity_tc.common.arrays import select
from tests.conftest import Log
from tests.grounds import fractal, hard_grounds, local_stations, write_dem
from tests.terrain.helpers import correct

PARTS = ("tc_mgal", "tc_inner_mgal", "tc_middle_mgal", "tc_outer_mgal", "tc_water_mgal")


@pytest.mark.parametrize("surface", ["flat", "sloping"])
@pytest.mark.parametrize("cell", [2, 400])
@pytest.mark.parametrize("name", hard_grounds(8, 1, 0))
def test_both_engines_are_within_tolerance_of_every_cell(tmp_path, name, cell, surface):
    dem = write_dem(tmp_path / "d.tif", hard_grounds(256, cell, seed=7)[name], cell)
    stations = local_stations(*np.random.default_rng(8).uniform(-15 * cell, 15 * cell, (2, 5)))
    radii = {"radius_inner": 12 * cell, "radius_middle": 70 * cell, "radius_outer": 110 * cell}

    def parts(engine, tolerance):
        result = correct(
            stations,
            dem,
            **radii,
            surface=surface,
            station_type="water_surface",
            engine=engine,
            tolerance=tolerance,
        )
        return 1000 * np.array([getattr(result, part) for part in PARTS])

    exact = parts("numba", 0)
    assert np.isfinite(exact).sum() >= 10
    for tolerance in (10, 1, 0.1):
        compiled = parts("numba", tolerance)
        np.testing.assert_allclose(compiled, exact, rtol=0, atol=tolerance)
        np.testing.assert_allclose(parts("numpy", tolerance), compiled, rtol=0, atol=0.002)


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
