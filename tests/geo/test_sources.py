"""Rasters in archives, and datum transformations that the user has chosen."""

import gzip
import tarfile
import zipfile

import numpy as np
import pytest

import gravity_tc
from gravity_tc import InputError
from gravity_tc.geo.crs import Transformer, parse_crs
from gravity_tc.geo.datums import DatumChoice, using_datum_choices
from tests.grounds import write_dem

ED50, ED50_UTM, WGS84, WGS84_UTM, ETRS89 = (f"EPSG:{n}" for n in (4230, 23032, 4326, 32632, 4258))
# No real transformation: its effect can be told by eye.
ONE_DEGREE_EAST = (
    "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=geogoffset "
    "+dlon=3600 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
)


def moved(source, target, x, y):
    x, y = Transformer(parse_crs(source), parse_crs(target))(np.array([x]), np.array([y]))
    return x[0], y[0]


def test_a_choice_serves_both_ways_and_every_crs_of_its_datums(backend):
    with using_datum_choices([DatumChoice(ED50, WGS84, ONE_DEGREE_EAST)]):
        assert moved(ED50, WGS84, 9.0, 50.0) == pytest.approx((10, 50))
        assert moved(WGS84, ED50, 10.0, 50.0) == pytest.approx((9, 50))
        assert moved(ED50_UTM, WGS84, 500_000.0, 5.5e6)[0] == pytest.approx(10)
        assert moved(ED50, WGS84_UTM, 8.0, 50.0)[0] == pytest.approx(500_000)
        assert moved(ED50, ETRS89, 9.0, 50.0) == pytest.approx((10, 50))
        # These have no need of it.
        assert moved(ED50, ED50_UTM, 9.0, 50.0)[0] == pytest.approx(500_000)
        assert moved(ETRS89, WGS84, 9.0, 50.0) == pytest.approx((9, 50), abs=1e-7)
    assert moved(ED50, WGS84, 9.0, 50.0) == pytest.approx((9, 50), abs=0.01)


def test_a_choice_whose_grid_is_missing_is_refused(backend):
    lacking = DatumChoice(ED50, WGS84, "+proj=hgridshift +grids=no_such_grid.tif")
    with using_datum_choices([lacking]), pytest.raises(InputError, match="Install its grid"):
        moved(ED50, WGS84, 9.0, 50.0)


def slope_correction(dem, log, **options):
    stations = gravity_tc.Stations([9.0], [50.0], crs=ED50)
    terrain = gravity_tc.Terrain(dem_inner=dem, radius_outer=500)
    return gravity_tc.terrain_correction(stations, terrain, feedback=log, **options)


@pytest.fixture
def slope(tmp_path):
    """Its height is 100 times its longitude."""
    longitude = np.tile(np.arange(8.005, 11, 0.01), (20, 1))
    return write_dem(tmp_path / "slope.tif", 100 * longitude, 0.01, (9.5, 50), crs=WGS84)


def test_a_checkpoint_is_not_reused_after_another_choice(tmp_path, slope, log):
    first = slope_correction(slope, log, checkpoint=tmp_path / "tiles")
    with using_datum_choices([DatumChoice(ED50, WGS84, ONE_DEGREE_EAST)]):
        second = slope_correction(slope, log, checkpoint=tmp_path / "tiles")
    assert (first.tc_ground_m[0], second.tc_ground_m[0]) == pytest.approx((900, 1000), abs=0.2)


def test_a_cluster_follows_the_choice(slope, log):
    from tests.terrain.test_cluster import start

    with start(1) as cluster, using_datum_choices([DatumChoice(ED50, WGS84, ONE_DEGREE_EAST)]):
        found = slope_correction(slope, log, scheduler=cluster.scheduler_address)
    assert found.tc_ground_m[0] == pytest.approx(1000, abs=0.01)


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, file in files.items():
                archive.write(file, name)
    elif path.name.endswith(".tar.gz"):
        with tarfile.open(path, "w:gz") as archive:
            for name, file in files.items():
                archive.add(file, name)
    else:
        path.write_bytes(gzip.compress(next(iter(files.values())).read_bytes()))
    return path


@pytest.mark.parametrize("name", ["dem.zip", "dem.tar.gz", "dem.tif.gz"])
def test_the_one_raster_in_an_archive_is_read(tmp_path, slope, backend, log, name):
    files = {"data/dem.tif": slope, "readme.txt": __file__, "__MACOSX/._dem.tif": __file__}
    found = slope_correction(pack(tmp_path / name, files), log, checkpoint=tmp_path / "tiles")
    assert found.tc_mgal == slope_correction(slope, log).tc_mgal


def test_an_archive_of_several_rasters_or_none_is_refused(tmp_path, slope, backend, log):
    for name, files, cause in (
        ("two.zip", {"a.tif": slope, "b.tif": slope}, r"several: a\.tif, b\.tif"),
        ("none.zip", {"a.txt": __file__}, "holds no raster"),
    ):
        with pytest.raises(InputError, match=cause):
            slope_correction(pack(tmp_path / name, files), log)
