"""Stations under the ground, rock of other densities, ice and roots."""

import os
from dataclasses import replace

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.terrain.ground import handover
from gravity_tc.terrain.summation import engines
from tests import oracles
from tests.conftest import Log
from tests.grounds import LOCAL, cell_centres, fractal, local_stations, write_dem, write_raster
from tests.oracles import ROCK, SEA, cap
from tests.terrain.helpers import correct
from tests.terrain.tolerance_trials import SIZE, trial

R = 166_735.0
ICE = 917.0
SEEDS = range(int(os.environ.get("GRAVITY_TC_SEEDS", "1")))
both_surfaces = pytest.mark.parametrize("surface", ["sloping", "flat"])
both_engines = pytest.mark.parametrize("engine", ["numpy", "numba"])


def closed_form(expected):
    """To the default TOLERANCE, and 0.02 %."""
    return pytest.approx(expected, abs=0.001 + 2e-4 * abs(expected))


def level(folder, value, name="level.tif"):
    return write_dem(folder / name, np.full((360, 360), float(value)), 1000)


def in_degrees(folder, value, name):
    """Round the origin of LOCAL, and wider than any outer radius."""
    return write_raster(
        folder / name, np.full((60, 80), value), (6, 0.1, 0, 48, 0, -0.1), "EPSG:4326"
    )


@both_surfaces
@both_engines
@pytest.mark.parametrize("depth", [2, 200, 2500])
def test_a_station_inside_a_slab(tmp_path, log, surface, engine, depth):
    station = local_stations(130, -70, 1500 - depth)
    result = correct(
        station, level(tmp_path, 1500), station_type="underground", surface=surface, engine=engine,
        feedback=log,
    )  # fmt: skip
    assert result.tc_mgal[0] == closed_form(-cap(1500 - depth, 1500, 1500 - depth, R, ROCK))
    assert np.isnan(result.dem_misfit_m[0])
    assert log.warnings == []


@both_surfaces
@both_engines
@pytest.mark.parametrize("height", [300, 4000])
def test_a_cap_of_other_density(tmp_path, log, surface, engine, height):
    result = correct(
        local_stations(130, -70, height), level(tmp_path, height), surface=surface, engine=engine,
        density_grid=in_degrees(tmp_path, 3050.0, "rock.tif"), feedback=log,
    )  # fmt: skip
    assert result.tc_mgal[0] == closed_form(-cap(0, height, height, R, 3050 - ROCK))
    assert result.tc_per_density[0] == pytest.approx(cap(0, height, height, R, 1), rel=2e-4)
    assert log.warnings == []


@both_surfaces
@both_engines
@pytest.mark.parametrize("thickness", [40, 3200])
def test_an_ice_cap(tmp_path, log, surface, engine, thickness):
    """The thicker one reaches below sea level, and is still ice there."""
    result = correct(
        local_stations(130, -70, 2800), level(tmp_path, 2800), surface=surface, engine=engine,
        ice_thickness=in_degrees(tmp_path, float(thickness), "ice.tif"), feedback=log,
    )  # fmt: skip
    assert result.tc_mgal[0] == closed_form(cap(2800 - thickness, 2800, 2800, R, ROCK - ICE))
    assert result.tc_water_mgal[0] == 0
    assert log.warnings == []


def test_ice_on_rock_of_other_density(tmp_path):
    result = correct(
        local_stations(0, 0, 2000),
        level(tmp_path, 2000),
        ice_density=900,
        ice_thickness=level(tmp_path, 700, "ice.tif"),
        density_grid=level(tmp_path, 2300, "rock.tif"),
    )
    real = cap(0, 1300, 2000, R, 2300) + cap(1300, 2000, 2000, R, 900)
    assert result.tc_mgal[0] == closed_form(cap(0, 2000, 2000, R, ROCK) - real)


@both_engines
@pytest.mark.parametrize(
    ("height", "thickness"), [(2000, 2000 * ROCK / 300), (-3000, -3000 * (ROCK - SEA) / 300)]
)
def test_a_root_and_an_anti_root(tmp_path, log, engine, height, thickness):
    sensor = max(height, 0)
    found = gt.isostatic_correction(
        local_stations(130, -70, sensor),
        gt.Terrain(dems=level(tmp_path, height), engine=engine),
        station_type="ground" if height > 0 else "water_surface",
        feedback=log,
    )
    assert found[0] == closed_form(cap(-30_000 - thickness, -30_000, sensor, R, -300))
    assert log.warnings == []


def test_a_root_takes_its_settings_and_says_when_it_is_absurd(tmp_path, log):
    terrain = gt.Terrain(
        dems=level(tmp_path, 800), density=2400, radius_outer=90_000, surface="flat"
    )
    options = {"crust_thickness": 20_000, "density_contrast": 450}
    found = gt.isostatic_correction(local_stations(0, 0, 800), terrain, **options)
    assert found[0] == closed_form(cap(-20_000 - 800 * 2400 / 450, -20_000, 800, 90_000, -450))
    for wrong, message in (
        ({"crust_thickness": 30}, "kilometres"),
        ({"density_contrast": 0.3}, "g/cm"),
    ):
        with pytest.raises(gt.InputError, match=message):
            gt.isostatic_correction(local_stations(0, 0, 800), terrain, **wrong)
    trench = gt.Terrain(dems=level(tmp_path, -7000, "trench.tif"))
    gt.isostatic_correction(
        local_stations(0, 0, 0), trench, station_type="water_surface", feedback=log
    )
    assert log.warned("rises above the sea floor")


class Valley:
    """Rough ground with a glacier and two other rocks, all well inside the outer radius."""

    cell = 20.0
    radius = 900.0

    def __init__(self, folder):
        self.x, self.y = x, y = cell_centres(100, self.cell)
        self.heights = (400 + fractal(100, 60, 3)).astype(np.float32)
        self.ice = np.maximum(90 - (x + 100) ** 2 / 300 - y**2 / 2500, 0).astype(np.float32)
        self.rock = np.where(x + 0.4 * y > 35, 2950.0, 2300 + fractal(100, 60, 4)).astype(
            np.float32
        )
        self.rock[np.hypot(x, y) > 600] = np.nan
        self.settings = {
            "dem_outer": write_dem(folder / "dem.tif", self.heights, self.cell),
            "radius_outer": self.radius,
        }
        self.ice_file = write_dem(folder / "ice.tif", self.ice, self.cell)
        self.rock_file = write_dem(folder / "rock.tif", self.rock, self.cell, nodata=np.nan)
        cells = ([50, 48, 52, 45], [44, 51, 53, 58])
        self.stations = local_stations(
            x[cells] + 3, y[cells] - 6, self.heights[cells].astype(float)
        )

    def prisms(self, bottom, top, density):
        """Their pull at each station, on a flat Earth."""
        used = np.nan_to_num(density * (top - bottom)) != 0
        cells = np.column_stack(
            [np.broadcast_to(v, used.shape)[used] for v in (self.x, self.y, bottom, top, density)]
        )
        half = self.cell / 2

        def pull(east, north, height):
            return oracles.G * sum(
                density * oracles.nagy(x - half, x + half, y - half, y + half, low, high)
                for x, y, low, high, density in (cells - [east, north, height, height, 0]).tolist()
            )

        return np.array([*map(pull, self.stations.x, self.stations.y, self.stations.height)])


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    return Valley(tmp_path_factory.mktemp("valley"))


@both_engines
def test_ice_and_densities_on_rough_ground_are_nagys_prisms(valley, engine):
    settings = valley.settings | {"surface": "flat", "tolerance": 0.1, "engine": engine}
    plain = correct(valley.stations, **settings).tc_mgal
    found = correct(
        valley.stations, **settings, ice_thickness=valley.ice_file, density_grid=valley.rock_file
    ).tc_mgal
    bed = valley.heights - valley.ice
    extra = valley.prisms(bed, valley.heights, ICE - ROCK) + valley.prisms(
        0, bed, valley.rock - ROCK
    )
    assert np.ptp(extra) > 2
    assert found - plain == pytest.approx(-extra, abs=0.001)


def test_a_correction_is_rescaled_exactly_with_ice_and_densities(valley):
    settings = valley.settings | {
        "ice_thickness": valley.ice_file,
        "density_grid": valley.rock_file,
    }
    gravity = np.full(4, 980_500.0)

    def anomalies(made_for):
        correction = correct(valley.stations, **settings, density=made_for)
        reduction = gt.Reduction(density=2300)
        return gt.reduce(valley.stations, gravity, correction, reduction, feedback=Log())

    expected = anomalies(2300).complete_bouguer_mgal
    assert anomalies(2670).complete_bouguer_mgal == pytest.approx(expected, abs=0.002)


def test_the_inspection_adds_up_with_ice_and_densities(valley):
    terrain = gt.Terrain(
        **valley.settings, ice_thickness=valley.ice_file, density_grid=valley.rock_file
    )
    station = local_stations(valley.stations.x[0], valley.stations.y[0], valley.stations.height[0])
    expected = gt.terrain_correction(station, terrain, feedback=Log()).tc_mgal[0]
    cells = gt.inspect_terrain(station, terrain, feedback=Log()).cells.values
    assert np.nansum(cells) / 1000 == pytest.approx(expected, abs=0.01 * abs(expected))
    with pytest.raises(gt.InputError, match="one density"):
        gt.hammer_correction(station, terrain)


def overlays(name, seed, folder, cell):
    generator = np.random.default_rng(seed)
    x, y = cell_centres(SIZE, cell)
    rocks = {
        "hills": 2600 + fractal(SIZE, 150, seed),
        "coast": np.where(fractal(SIZE, 1, seed, 0.5) > 0, 3100, 2200),
        "white noise": generator.uniform(2000, 3300, x.shape),
        "holes": np.where(x + 0.3 * y > 2.2 * cell, 2900, 0),
        "peak": 2000 + 1200 * np.hypot(x, y) / np.hypot(x, y).max(),
        "sea cliff": np.where(generator.random(x.shape) < 0.01, 5000, ROCK),
    }
    ice = np.clip(fractal(SIZE, 4 * cell, seed + 1), 0, 2000)
    return {
        "density_grid": write_dem(folder / "rock.tif", rocks[name], cell),
        "ice_thickness": write_dem(folder / "ice.tif", ice, cell),
    }


OVERLAID = ("hills", "coast", "white noise", "holes", "peak", "sea cliff")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", OVERLAID)
def test_ice_and_densities_keep_the_tolerance(tmp_path, monkeypatch, name, seed):
    monkeypatch.setattr(engines, "_FEWEST_FOR_SINGLE_PRECISION", 0)
    case = trial(name, seed, tmp_path, count=3)
    case.terrain.update(overlays(name, seed, tmp_path, case.terrain["radius_outer"] / 110))
    exact = case.parts("numba", 0)
    for tolerance in (0.1, 1, 100):
        for engine in ("numba", "numpy"):
            found = case.parts(engine, tolerance)
            np.testing.assert_allclose(found, exact, rtol=0, atol=0.7 * tolerance)


@pytest.mark.parametrize("name", ["hills", "coast", "towers", "sea cliff", "holes"])
def test_roots_and_mines_keep_the_tolerance(tmp_path, monkeypatch, name):
    monkeypatch.setattr(engines, "_FEWEST_FOR_SINGLE_PRECISION", 0)
    case = trial(name, 1, tmp_path, count=3)
    deep = replace(case.stations, height=np.full(3, -case.terrain["radius_outer"] / 20))

    def both(engine, tolerance):
        terrain = gt.Terrain(**case.terrain, engine=engine, tolerance=tolerance)
        root = gt.isostatic_correction(case.stations, terrain, **case.options, feedback=Log())
        mine = gt.terrain_correction(deep, terrain, station_type="underground", feedback=Log())
        return 1000 * np.array([root, mine.tc_mgal])

    exact = both("numba", 0)
    for engine, tolerance in (("numba", 0.05), ("numpy", 1), ("numba", 30)):
        np.testing.assert_allclose(both(engine, tolerance), exact, rtol=0, atol=0.7 * tolerance)


def test_a_finer_raster_is_averaged_and_keeps_its_mass(tmp_path, log):
    """Stripes of 10 m, on cells of 100 m. A sample at each centre would see only one rock."""
    dem = write_dem(tmp_path / "dem.tif", np.full((50, 50), 300.0), 100)
    stripes = np.tile([2400.0, 3200.0], (500, 250))
    result = correct(
        local_stations(0, 0, 300), dem, radius_outer=2000, feedback=log,
        density_grid=write_dem(tmp_path / "rock.tif", stripes, 10),
    )  # fmt: skip
    assert result.tc_mgal[0] == closed_form(-cap(0, 300, 300, 2000, 2800 - ROCK))
    assert any("averaged over each cell" in note for note in log.notes)


@pytest.mark.parametrize(
    ("role", "value", "message"),
    [
        ("density_grid", 3.0, "classes of rock"),
        ("density_grid", -250.0, "no contrast or class number"),
        ("density_grid", 250.0, "no contrast or class number"),
        ("ice_thickness", -120.0, "not the height of its bed"),
    ],
)
def test_a_raster_of_something_else_is_refused(tmp_path, role, value, message):
    wrong = {role: level(tmp_path, value, "wrong.tif")}
    with pytest.raises(gt.InputError, match=f"wrong.tif.*{message}"):
        correct(local_stations(0, 0, 500), level(tmp_path, 500), radius_outer=9000, **wrong)


def test_mistakes_in_the_rasters_are_named(tmp_path):
    dem = level(tmp_path, 500)

    def run(**given):
        log = Log()
        settings = {"dems": [dem], "radius_outer": 30_000, "feedback": log} | given
        return correct(local_stations(0, 0, 500), **settings).tc_mgal[0], log

    rock = level(tmp_path, 2850, "rock.tif")
    expected, log = run(density_grid=rock, dems=[tmp_path])  # it lies in the DEMs' folder
    assert expected == closed_form(-cap(0, 500, 500, 30_000, 2850 - ROCK))
    assert log.warnings == []
    found, log = run(density_grid=level(tmp_path, 2.85, "grams.tif"))
    assert found == pytest.approx(expected, abs=1e-4)
    assert log.warned("g/cm³")
    for gap in (0, -9999):
        assert run(density_grid=level(tmp_path, gap, "gap.tif"))[0] == pytest.approx(0, abs=1e-6)
    assert run(density_grid=level(tmp_path, 700, "light.tif"))[1].warned("contrasts")
    assert run(ice_thickness=level(tmp_path, 1, "mask.tif"))[1].warned("mask")
    far = write_dem(tmp_path / "far.tif", np.full((9, 9), 80.0), 100, (400_000, 0), crs=LOCAL)
    assert run(ice_thickness=far)[1].warned("beyond the outer radius")
    with pytest.raises(gt.InputError, match="both as a DEM and as ICE_THICKNESS"):
        run(ice_thickness=dem)
    bed = level(tmp_path, -200, "bed.tif")
    assert run(dems=[bed], ice_thickness=level(tmp_path, 700, "ice.tif"))[1].warned("ice's bed")


def test_a_checkpoint_knows_the_rasters_and_the_root(tmp_path):
    station = local_stations(0, 0, 500)
    settings = {"dem_outer": level(tmp_path, 500), "radius_outer": 20_000}
    kept = {"checkpoint": tmp_path / "kept"}
    for thickness in (100, 200):
        ice = level(tmp_path, thickness, "ice.tif")
        found = correct(station, **settings, ice_thickness=ice, **kept).tc_mgal[0]
        assert found == closed_form(cap(500 - thickness, 500, 500, 20_000, ROCK - ICE))
    terrain = gt.Terrain(**settings)
    for crust in (20_000, 40_000):
        found = gt.isostatic_correction(station, terrain, crust_thickness=crust, **kept)[0]
        assert found == closed_form(cap(-crust - 500 * ROCK / 300, -crust, 500, 20_000, -300))


@pytest.mark.parametrize(
    ("height", "offer", "other"),
    [(300, "Under the ground", "SENSOR_HEIGHT"), (485, "Under the ground", "SENSOR_HEIGHT"),
     (530, "SENSOR_HEIGHT", "Under the ground")],
)  # fmt: skip
@pytest.mark.parametrize("others", [0, 4])
def test_a_station_far_off_the_dem_is_offered_its_type(tmp_path, log, height, offer, other, others):
    dem = write_dem(tmp_path / "dem.tif", np.full((300, 300), 500.0), 10)
    stations = local_stations(
        100 * np.arange(1 + others), np.zeros(1 + others), [height] + [500] * others
    )
    correct(stations, dem, radius_outer=900, feedback=log)
    (warning,) = log.warnings
    assert offer in warning
    assert other not in warning


def test_surface_stations_in_an_underground_survey_stand_on_the_ground(tmp_path, log):
    dem = write_dem(tmp_path / "dem.tif", np.full((300, 300), 500.0), 10)
    stations = local_stations([0, 100, 200], [0, 0, 0], [470, 501.5, np.nan])
    found = correct(stations, dem, radius_outer=900, station_type="underground", feedback=log)
    on_the_ground = correct(stations, dem, radius_outer=900)
    assert found.tc_mgal[0] == closed_form(-cap(470, 500, 470, 900, ROCK))
    assert found.tc_mgal[1] == pytest.approx(on_the_ground.tc_mgal[1], abs=1e-9)
    assert np.isnan(found.tc_mgal[2])
    assert log.warned("its own height")
    correct(
        local_stations(0, 0, 500), dem, radius_outer=900, station_type="underground", feedback=log
    )
    assert log.warned("No station is below the DEM")


def test_a_coarse_dem_is_not_let_blur_the_ice(tmp_path, monkeypatch):
    """The two DEMs agree, but the bed under the level ice is rough."""
    monkeypatch.setattr(handover, "FEW_CELLS", 0)
    fine = write_dem(tmp_path / "fine.tif", np.full((600, 600), 2000.0), 20)
    coarse = write_dem(tmp_path / "coarse.tif", np.full((60, 60), 2000.0), 200)
    thickness = np.random.default_rng(0).uniform(100, 500, (600, 600))
    settings = {
        "ice_thickness": write_dem(tmp_path / "ice.tif", thickness, 20),
        "radius_outer": 5000,
    }
    station = local_stations(0, 0, 2000)
    expected = correct(station, fine, **settings).tc_mgal
    assert correct(station, dems=[fine, coarse], **settings).tc_mgal == pytest.approx(
        expected, abs=0.001
    )
