import numpy as np
import pyproj
import pytest

from gravity_tc import InputError, Stations, Terrain, hammer_correction, inspect_terrain
from gravity_tc.terrain.breakdown import hammer
from tests import oracles
from tests.grounds import cell_centres, fractal, local_stations, write_dem, write_raster
from tests.terrain.helpers import correct


@pytest.fixture
def plain(tmp_path):
    return Terrain(dem_outer=write_dem(tmp_path / "plain.tif", np.full((240, 240), 100.0), 200))


def test_hammer_zones_over_a_plain_are_rings(plain, log):
    result = hammer_correction(local_stations(0, 0, 130), plain, feedback=log)
    assert result.tc_hammer_mgal[0] == pytest.approx(oracles.ring(2, 21_944, 30), abs=1e-4)
    assert result.zone_mgal[0, 2] == pytest.approx(oracles.ring(53.34, 170.08, 30), abs=1e-5)
    assert result.coverage[0] == 1


def test_hammer_matches_the_published_table(plain, log):
    # Hammer's table, for 2000 kg/m³: 7.7 to 13.4 ft in zone D gives 0.001 mGal a compartment.
    terrain = Terrain(dem_outer=plain.dem_outer, density=2000)
    stations = local_stations([0, 0], [0, 0], 100 + 0.3048 * np.array([7.7, 13.4]))
    pull = hammer_correction(stations, terrain, feedback=log).compartment_mgal[:, 10]
    assert pull == pytest.approx([0.0005, 0.0015], rel=0.02)


def test_hammer_over_the_sea(tmp_path):
    dem = write_dem(tmp_path / "sea.tif", np.full((240, 240), -80.0), 200)
    result = hammer_correction(local_stations(0, 0, 0), Terrain(dem_outer=dem))
    assert result.tc_hammer_mgal[0] == pytest.approx(
        oracles.ring(2, 21_944, 80) * 1640 / 2670, abs=1e-4
    )


@pytest.mark.parametrize("rows", [1, -1], ids=["north up", "south up"])
def test_compartments_run_clockwise_from_north_and_match_their_polygons(tmp_path, rows):
    x, y = cell_centres(240, 200)
    heights = 100 + 300.0 * ((x > 0) & (y > 0))
    dem = write_raster(
        tmp_path / "d.tif", heights[::rows], (-24e3, 200, 0, 24e3 * rows, 0, -200 * rows)
    )
    result = hammer_correction(Stations([10], [45]), Terrain(dem_outer=dem, surface="flat"))
    outermost = result.height_difference_m[0, -16:]
    assert (outermost - outermost.min()).round().tolist() == [300] * 4 + [0] * 12
    ring = list(hammer.compartment_outlines(10, 45))[-16]
    bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(np.full(27, 10), np.full(27, 45), *ring)
    assert (bearing.min(), bearing.max()) == pytest.approx((0, 22.5), abs=0.01)
    assert (distance.min(), distance.max()) == pytest.approx((14_741.7, 21_944.4), abs=1)


def test_field_estimates_replace_the_dem(tmp_path, plain, log):
    table = tmp_path / "field.csv"
    table.write_text(
        "Station;Zone;Compartment;Height difference (ft);TC "
        "(mGal)\n007;b;2;-10;\n7;C;;;0,03\nX;B;1;4;\n"
    )
    stations = Stations([10, 10], [45, 45], [100, 100], ["7", "8"])
    result = hammer_correction(stations, plain, estimates=table, feedback=log)
    assert result.tc_hammer_mgal == pytest.approx(
        [oracles.ring(2, 16.64, 3.048) / 4 + 0.03, 0], abs=2e-5
    )
    assert result.is_estimated.sum(axis=1).tolist() == [7, 0]
    assert log.warned("unknown stations: X")


def test_field_estimates_may_be_columns(plain):
    columns = {"station": ["1", "1"], "zone": ["B", "C"], "tc_mgal": [0.02, 0.03]}
    result = hammer_correction(local_stations(0, 0, 100), plain, estimates=columns)
    assert result.tc_hammer_mgal == pytest.approx([0.05])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,A,1,2", "zones are B to M"),
        ("1,B,5,2", "1 to 4"),
        ("1,B,1,2\n1,B,,3", "line 3.*already"),
    ],
)
def test_bad_estimates_are_refused(tmp_path, plain, rows, message):
    (tmp_path / "field.csv").write_text(f"station,zone,compartment,dh\n{rows}\n")
    with pytest.raises(InputError, match=message):
        hammer_correction(local_stations(0, 0), plain, estimates=tmp_path / "field.csv")


@pytest.mark.parametrize("surface", ["flat", "sloping"])
def test_inspection_adds_up_to_the_correction(tmp_path, log, surface):
    dems = {
        "dem_inner": write_dem(tmp_path / "a.tif", 100 + fractal(220, 40, 1), 10),
        "dem_outer": write_dem(tmp_path / "b.tif", fractal(128, 200, 2), 200),
    }
    station, settings = local_stations(14, -8), {**dems, "radius_outer": 12_000, "surface": surface}
    whole = correct(station, **settings, tolerance=0)
    inner = inspect_terrain(station, Terrain(**settings), feedback=log)
    outer = inspect_terrain(station, Terrain(**settings), zone="middle", feedback=log)
    assert np.nansum(inner.cells.values) / 1000 == pytest.approx(whole.tc_inner_mgal[0], abs=0.0005)
    assert np.nansum(outer.cells.values) / 1000 == pytest.approx(whole.tc_middle_mgal[0], abs=1e-5)
    assert inner.tc_mgal[-1] == pytest.approx(whole.tc_mgal[0], abs=0.001)
    assert inner.tc_mgal[inner.radius_m == 1000] == pytest.approx(whole.tc_inner_mgal, abs=0.001)
    assert list(inner.to_columns()) == ["radius_m", "tc_mgal", "tc_water_mgal"]
    assert inner.tc_water_mgal[-1] == pytest.approx(whole.tc_water_mgal[0], abs=0.001)


def test_inspection_puts_a_tower_in_its_own_cell(tmp_path):
    heights = np.zeros((41, 41))
    heights[12, 25] = 30
    terrain = Terrain(
        dem_inner=write_dem(tmp_path / "d.tif", heights, 10), radius_outer=150, surface="flat"
    )
    cells = inspect_terrain(local_stations(0, 0), terrain).cells
    row, column = np.unravel_index(np.nanargmax(cells.values), cells.values.shape)
    assert (cells.transform[0] + 10 * column, cells.transform[3] - 10 * row) == (45, 85)
    expected = -1000 * oracles.G * oracles.ROCK * oracles.nagy(45, 55, 75, 85, 0, 30)
    assert cells.values[row, column] == pytest.approx(expected, rel=1e-3)
