"""DEMs as they come."""

import numpy as np
import pyproj
import pytest

from gravity_tc import Dem, InputError, Stations
from tests.grounds import LOCAL, cell_centres, fractal, local_stations, write_dem, write_raster
from tests.oracles import ROCK, SEA, cap
from tests.terrain.helpers import correct

HEIGHTS = np.round(800 + fractal(200, 60, 5), 1)
TRANSFORM = (-2000, 20, 0, 2000, 0, -20)
STATIONS = local_stations([13, -402], [7, 555])


def tc(dem, stations=STATIONS, **settings):
    return correct(stations, dem, **{"radius_outer": 1200, "tolerance": 0.1} | settings).tc_mgal


def hill(east, north):
    return 700 + 500 * np.exp(-((east - 900) ** 2 + (north + 400) ** 2) / 2e6) + 0.05 * east


def hill_in(path, crs, cell, longitude, latitude):
    """The same hill round a point, sampled on a grid in any CRS."""
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    x0, y0 = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    steps = np.arange(-260, 260) + 0.3
    x, y = np.meshgrid(x0 + steps * cell[0], y0 - steps * cell[1])
    heights = hill(*pyproj.Transformer.from_crs(crs, local, always_xy=True).transform(x, y))
    corner = x[0, 0] - cell[0] / 2, y[0, 0] + cell[1] / 2
    return write_raster(path, heights, (corner[0], cell[0], 0, corner[1], 0, -cell[1]), crs)


@pytest.mark.parametrize(
    ("crs", "cell", "longitude", "latitude"),
    [
        ("EPSG:32632", (25, 40), 11.5, 47),
        ("EPSG:4326", (1 / 3600, 1 / 3600), 11.5, 47),
        ("EPSG:3857", (60, 60), 20, 68),
        ("EPSG:3035", (25, 25), -20, 64),
        ("+proj=sinu +datum=WGS84", (40, 25), 60, 45),
        ("EPSG:2227", (80, 80), -121, 37.5),
        ("EPSG:31287", (25, 25), 11.4, 47.3),
        ("EPSG:4326", (1 / 3600, 1 / 3600), 179.999, -17),
        ("EPSG:4326", (1 / 360, 1 / 3600), 15, 84),
        ("EPSG:3031", (25, 25), 0, -90),
    ],
)
def test_one_hill_gives_one_answer_in_any_crs(tmp_path, backend, crs, cell, longitude, latitude):
    expected = tc(
        write_dem(tmp_path / "a.tif", hill(*cell_centres(900, 10)), 10),
        local_stations(0, 0, hill(0, 0)),
        radius_outer=4000,
    )
    dem = hill_in(tmp_path / "b.tif", crs, cell, longitude, latitude)
    result = correct(Stations([longitude], [latitude], [hill(0, 0)]), dem, radius_outer=4000)
    assert result.tc_mgal == pytest.approx(expected, abs=0.002)
    assert result.coverage[0] == 1


FORMS = {
    "south up": lambda p: write_raster(p, HEIGHTS[::-1], (-2000, 20, 0, -2000, 0, 20)),
    "east to west": lambda p: write_raster(p, HEIGHTS[:, ::-1], (2000, -20, 0, 2000, 0, -20)),
    "transposed": lambda p: write_raster(p, HEIGHTS.T, (-2000, 0, 20, 2000, -20, 0)),
    "scale and offset": lambda p: write_raster(
        p, np.round((HEIGHTS - 800) * 10), TRANSFORM, dtype="int16", scale=0.1, offset=800
    ),
    "tagged feet": lambda p: write_raster(p, HEIGHTS / 0.3048, TRANSFORM, unit="ft"),
    "millimetres": lambda p: write_raster(p, HEIGHTS * 1000, TRANSFORM, unit="millimetre"),
    "kilometres": lambda p: write_raster(p, HEIGHTS / 1000, TRANSFORM, unit="kilometre"),
    "untagged feet": lambda p: Dem(write_raster(p, HEIGHTS / 0.3048, TRANSFORM), height_unit="ft"),
    "crs given": lambda p: Dem(write_raster(p, HEIGHTS, TRANSFORM, crs=None), crs=LOCAL),
    "crs overridden": lambda p: Dem(
        write_raster(p, HEIGHTS, TRANSFORM, crs="EPSG:32601"), crs=LOCAL
    ),
    "double": lambda p: write_raster(p, HEIGHTS, TRANSFORM, dtype="float64", nodata=-1.7e308),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_dem_agree(tmp_path, backend, form):
    expected = tc(write_raster(tmp_path / "plain.tif", HEIGHTS, TRANSFORM))
    assert tc(FORMS[form](tmp_path / "form.tif")) == pytest.approx(expected, abs=0.0001)


def test_feet_up_from_a_compound_crs_and_a_warning_without_one(tmp_path, backend, log):
    place = Stations([6.5e6], [2e6], crs="EPSG:2227")
    options = {"cell": 60, "centre": (6.5e6, 2e6)}
    compound = write_dem(tmp_path / "a.tif", HEIGHTS * 3937 / 1200, crs="EPSG:2227+6360", **options)
    plain = write_dem(tmp_path / "b.tif", HEIGHTS, crs="EPSG:2227", **options)
    assert tc(compound, place) == pytest.approx(tc(plain, place, feedback=log), abs=1e-5)
    assert log.warned("b.tif", "feet across")


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("longitude", [179.9, -179.9, 0.1, 359.9])
def test_global_dem_has_no_seam(tmp_path, west, longitude):
    heights = fractal(720, 900, 2)[:360]
    rolled = np.roll(heights, -round(2 * (west + 180)), axis=1)
    globe = write_raster(tmp_path / "globe.tif", rolled, (west, 0.5, 0, 90, 0, -0.5), "EPSG:4326")
    shift = round(2 * (longitude + 170))
    part = np.roll(heights, -shift, axis=1)[:, :40]
    local = write_raster(
        tmp_path / "part.tif", part, (shift / 2 - 180, 0.5, 0, 90, 0, -0.5), "EPSG:4326"
    )
    station = Stations([longitude], [-30.1])
    assert tc(globe, station, radius_outer=166_735) == pytest.approx(
        tc(local, station, radius_outer=166_735), abs=0.0002
    )


@pytest.mark.parametrize("surface", ["flat", "sloping"])
@pytest.mark.parametrize("nodata", [np.nan, -32768, 0, -3.4028234663852886e38])
def test_hole_is_left_out_and_shows_in_coverage(tmp_path, backend, log, nodata, surface):
    heights = np.full((200, 200), 800.0)
    heights[60:70, 120:130] = nodata
    dem = write_raster(tmp_path / "d.tif", heights, TRANSFORM, nodata=nodata)
    result = correct(
        local_stations(0, 0, 800), dem, radius_outer=1500, surface=surface, feedback=log
    )
    assert result.tc_mgal[0] == pytest.approx(0, abs=1e-8)
    assert 1 - result.coverage[0] == pytest.approx(200**2 / (np.pi * 1500**2), rel=0.01)
    assert log.warned("No DEM covers", "coverage")


def test_one_missing_cell_in_a_whole_cap_is_reported(tmp_path, log):
    heights = np.full((360, 360), 10.0)
    heights[100, 100] = np.nan
    result = correct(
        local_stations(0, 0, 10), write_dem(tmp_path / "d.tif", heights, 1000), feedback=log
    )
    assert 0.9999 < result.coverage[0] < 1
    assert log.warned("outer zone")


def test_undeclared_nodata_is_not_taken_for_a_trench(tmp_path, log):
    heights = np.full((200, 200), 800.0)
    heights[90:95, 110:120] = -9999
    assert tc(write_raster(tmp_path / "d.tif", heights, TRANSFORM), feedback=log) == pytest.approx(
        [0, 0], abs=1e-8
    )
    assert log.warned("-9999", "nodata")


def test_dem_that_stops_short_gives_the_sum_over_the_rest(tmp_path, log):
    dem = write_raster(tmp_path / "d.tif", np.full((200, 200), -500.0), TRANSFORM)
    result = correct(
        local_stations(2000, 0, 0), dem, radius_outer=1500, surface="flat", feedback=log
    )
    assert result.coverage[0] == pytest.approx(0.5, abs=1e-3)
    assert result.tc_mgal[0] == pytest.approx(cap(-500, 0, 0, 1500, ROCK - SEA) / 2, abs=0.001)
    assert log.warned("50 %")


@pytest.mark.parametrize("surface", ["flat", "sloping"])
def test_holes_and_margins_take_the_coarser_dem(tmp_path, log, surface):
    whole = write_raster(tmp_path / "whole.tif", HEIGHTS, TRANSFORM)
    part = HEIGHTS[60:130, 70:140].copy()
    part[20:30, 40:50] = np.nan
    inner = write_raster(tmp_path / "part.tif", part, (-600, 20, 0, 800, 0, -20))
    stations = local_stations([13, -402, 700, -790], [7, 555, 0, -790])
    result = correct(
        stations,
        whole,
        dem_inner=inner,
        radius_outer=1200,
        surface=surface,
        tolerance=0.1,
        feedback=log,
    )
    assert result.tc_mgal == pytest.approx(tc(whole, stations, surface=surface), abs=0.0002)
    assert (result.coverage == 1).all()
    assert log.warned("part.tif has no ground under 1 station (4)")


def test_small_fine_dem_in_a_wide_zone_is_filled_from_another_crs(tmp_path, backend):
    coarse = hill_in(tmp_path / "coarse.tif", "EPSG:4326", (1 / 3600, 1 / 3600), 10, 45)
    fine = write_dem(tmp_path / "fine.tif", hill(*cell_centres(400, 0.1)), 0.1)
    station = local_stations(0, 0, hill(0, 0))
    result = correct(station, coarse, dem_inner=fine, radius_inner=2000, radius_outer=4000)
    assert result.tc_mgal == pytest.approx(tc(coarse, station, radius_outer=4000), abs=0.003)
    assert result.coverage[0] == 1


@pytest.mark.parametrize("surface", ["flat", "sloping"])
def test_land_dems_zero_takes_the_coarser_dems_depth(tmp_path, surface):
    land = write_raster(tmp_path / "land.tif", np.zeros((200, 200)), TRANSFORM)
    sea = write_dem(tmp_path / "sea.tif", np.full((20, 20), -300.0), 500)
    hills = write_dem(tmp_path / "hills.tif", np.full((20, 20), 300.0), 500)
    options = {
        "stations": local_stations(0, 0, 0),
        "dem_inner": land,
        "radius_outer": 1000,
        "surface": surface,
    }
    assert tc(sea, **options)[0] == pytest.approx(cap(-300, 0, 0, 1000, ROCK - SEA), abs=0.0002)
    assert tc(hills, **options)[0] == pytest.approx(0, abs=1e-8)


def test_zone_takes_its_own_dem_else_the_finest(tmp_path):
    shallow = write_dem(tmp_path / "fine.tif", np.full((80, 80), -100.0), 100)
    deep = write_dem(tmp_path / "coarse.tif", np.full((40, 40), -900.0), 200)
    radii = {"radius_inner": 1000, "radius_middle": 2000, "radius_outer": 3000}

    def middle(**dems):
        return correct(local_stations(0, 0, 0), **dems, **radii).tc_middle_mgal[0]

    def ring(depth):
        return cap(-depth, 0, 0, 2000, ROCK - SEA) - cap(-depth, 0, 0, 1000, ROCK - SEA)

    assert middle(dem_inner=shallow, dem_middle=deep) == pytest.approx(ring(900), abs=0.001)
    assert middle(dem_inner=shallow, dem_outer=deep) == pytest.approx(ring(100), abs=0.001)
    assert middle(dem_outer=deep, dems=[shallow]) == pytest.approx(ring(100), abs=0.001)
    assert middle(dem_inner=shallow) == pytest.approx(ring(100), abs=0.001)


def test_station_outside_every_dem_gets_no_value(tmp_path, log):
    dem = write_raster(tmp_path / "d.tif", HEIGHTS, TRANSFORM)
    stations = Stations([0, 2100, np.nan], [0, 0, 0], [800] * 3, ["in", "out", "nowhere"], LOCAL)
    result = correct(stations, dem, radius_outer=1000, feedback=log)
    assert np.isfinite(result.tc_mgal).tolist() == [True, False, False]
    assert result.coverage.tolist() == [1, 0, 0]
    assert log.warned("(out)", "outside every DEM")
    assert log.warned("(nowhere)", "no coordinates")
    with pytest.raises(InputError, match="outside every DEM"):
        tc(dem, local_stations(9000, 0, 800))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: write_raster(p, HEIGHTS, TRANSFORM, crs=None), "no CRS"),
        (lambda p: write_raster(p, HEIGHTS, TRANSFORM, crs="EPSG:4326"), "real CRS"),
        (lambda p: write_raster(p, HEIGHTS * 15, TRANSFORM), "feet"),
        (lambda p: (p.write_text("not a raster"), p)[1], "can't be read as a raster"),
        (lambda p: p, "can't be read as a raster"),
        (
            lambda p: (p.write_bytes(write_raster(p, HEIGHTS, TRANSFORM).read_bytes()[:60_000]), p)[
                1
            ],
            "can't be read",
        ),
    ],
)
def test_bad_dem_is_named_with_its_cause(tmp_path, backend, make, message):
    with pytest.raises(InputError, match=f"bad.tif.*{message}"):
        tc(make(tmp_path / "bad.tif"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"density": 2.67}, "g/cm³"),
        ({"radius_min": 5000}, "minimum radius"),
        ({"radius_inner": 900, "radius_middle": 500}, "rising order"),
        ({"tolerance": -1}, "tolerance"),
        ({"sensor_height": -2}, "borehole"),
        ({"dem_outer": None}, "No DEM"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        tc(write_raster(tmp_path / "d.tif", HEIGHTS, TRANSFORM), **settings)


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        (lambda x, y, h: (x, y, h), None),
        (lambda x, y, h: (x, y, h / 0.3048), "stations' heights look like feet"),
        (lambda x, y, h: (x, y, h * 0.3048), "DEM's heights look like feet"),
        (lambda x, y, h: (x, y, h + 47), "ellipsoidal"),
        (lambda x, y, h: (x + 200, y - 90, h), "CRS"),
        (lambda x, y, h: (x, y, h + 30 * (np.arange(40) == 6)), "1 station (7)"),
    ],
)
def test_misfits_suggest_their_cause(tmp_path, log, change, hint):
    row, column = np.random.default_rng(1).integers(50, 150, (2, 40))
    stations = local_stations(
        *change(20.0 * column - 1990, 1990 - 20.0 * row, HEIGHTS[row, column])
    )
    tc(
        write_raster(tmp_path / "d.tif", HEIGHTS, TRANSFORM),
        stations,
        radius_outer=500,
        feedback=log,
    )
    assert log.warned(hint) if hint else not log.warnings


def test_stations_in_feet_give_one_warning_for_all_the_dems(tmp_path, log):
    fine = write_dem(tmp_path / "fine.tif", np.full((60, 60), 300.0), 10)
    coarse = write_dem(tmp_path / "coarse.tif", np.full((60, 60), 300.0), 100)
    station = local_stations(0, 0, 300 / 0.3048)
    correct(station, coarse, dem_inner=fine, radius_inner=200, radius_outer=2000, feedback=log)
    assert len(log.warnings) == 1
    assert log.warned("fine.tif", "coarse.tif", "look like feet")
