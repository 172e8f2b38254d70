"""Replacing files. Windows's behaviour is simulated."""

import os
import stat
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

import gravity_tc
from gravity_tc import Grid, InputError
from gravity_tc.common.files import Replacement, check_destination, replacing, write_bytes
from tests.disks import PAGE, contents, deny_like_windows, lock_like_windows, small_disk

DRIVERS = {"tif": "GTiff", "TIFF": "GTiff", "nc": "netCDF", "asc": "AAIGrid"}


def noise_grid(seed, size=200, row_step=-25.0):
    values = np.random.default_rng(seed).normal(0, 30, (size, size + 7))
    values[3, 4] = np.nan
    return Grid(values, (500_000.0, 25.0, 0.0, 5e6, 0.0, row_step), "EPSG:32632", "mGal/m")


def staged(folder, **texts):
    replacement = Replacement()
    for name, text in texts.items():
        with replacement.writing(folder / name.replace("_", ".")) as path:
            path.write_text(text)
    return replacement


@pytest.mark.parametrize("extension", DRIVERS)
def test_a_grid_is_saved_in_the_format_of_its_name(tmp_path, backend, extension):
    grid, path = noise_grid(0), tmp_path / f"карта.{extension}"
    grid.save(path)
    with rasterio.open(path) as dataset:
        assert dataset.driver == DRIVERS[extension]
        assert dataset.bounds == pytest.approx((500_000, 5e6 - 5000, 505_175, 5e6))
        assert "UTM" in dataset.crs.to_wkt()
        assert gravity_tc.__version__ in dataset.tags().values()
    found = gravity_tc.read_grid(path)
    np.testing.assert_allclose(found.values, grid.values, rtol=1e-6)
    assert found.unit == "mGal/m"


@pytest.mark.parametrize("extension", ["nc", "asc"])
def test_rows_that_run_north_keep_their_places(tmp_path, backend, extension):
    grid = noise_grid(0, row_step=25.0)
    grid.save(tmp_path / f"map.{extension}")
    with rasterio.open(tmp_path / f"map.{extension}") as dataset:
        assert dataset.read(1)[dataset.index(500_010, 5e6 + 10)] == pytest.approx(grid.values[0, 0])


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"map\.png.*\.tif, \.tiff, \.nc, \.asc"):
        noise_grid(0).save(tmp_path / "map.png")
    assert not contents(tmp_path)


@pytest.mark.parametrize("extension", ["tif", "nc", "asc"])
def test_a_full_disk_leaves_the_earlier_grid(tmp_path, backend, extension):
    with small_disk(tmp_path) as disk:
        path = disk.folder / f"map.{extension}"
        noise_grid(0).save(path)
        earlier = contents(disk.folder)
        size = path.stat().st_size
        for free in (0, PAGE, 66_000 + PAGE, size - 2 * PAGE, size, size + PAGE):
            disk.leave_free(free)
            with pytest.raises(InputError, match=rf"outputs/map\.{extension}: .*disk is full"):
                noise_grid(1).save(path)
            assert contents(disk.folder) == earlier


def test_a_write_that_fails_in_silence_is_caught_by_reading_it_back(tmp_path, monkeypatch):
    from gravity_tc.geo import rasterio_backend

    write = rasterio_backend.write_raster

    def cut_short(path, *arguments):
        write(path, *arguments)
        os.truncate(path, os.path.getsize(path) - 500)

    monkeypatch.setattr(rasterio_backend, "write_raster", cut_short)
    for extension in ("tif", "nc", "asc"):
        with pytest.raises(InputError, match="doesn't read back"):
            noise_grid(0).save(tmp_path / f"map.{extension}")
    assert not contents(tmp_path)


def test_stale_side_files_go_and_other_files_stay(tmp_path):
    stale = "a.tif.ovr a.tif.aux.xml a.tfw b.sbn b.sbx b.qix b.prj c.gpkg-wal d.csvt".split()
    others = "a.qml a.csv ab.tif.ovr b.qml d.prj".split()
    for name in stale + others:
        (tmp_path / name).write_text("earlier")
    staged(tmp_path, a_tif="", b_shp="", c_gpkg="", d_csv="").commit()
    assert set(contents(tmp_path)) == {*others, "a.tif", "b.shp", "c.gpkg", "d.csv"}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("failing_move", range(4))
def test_a_failure_among_the_moves_puts_everything_back(
    tmp_path, monkeypatch, failing_move, has_links
):
    for name in ("a.tif", "a.tif.ovr", "c.html"):
        (tmp_path / name).write_text(f"earlier {name}")
    earlier = contents(tmp_path)
    replacement = staged(tmp_path, a_tif="new", b_csv="new", c_html="new")
    moves, replace = iter(range(100)), os.replace

    def failing(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    if not has_links:
        monkeypatch.setattr("gravity_tc.common.files._link", lambda *_: False)
    with pytest.raises(InputError, match="open in another program"):
        replacement.commit()
    replacement.discard()
    assert contents(tmp_path) == earlier


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    (tmp_path / "a.tif.ovr").write_text("earlier")
    replacement = staged(tmp_path, a_tif="new")
    moves, replace = iter(range(100)), os.replace

    def failing_after_the_first(source, target):
        if next(moves):
            raise OSError(5, "Input/output error")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing_after_the_first)
    with pytest.raises(InputError, match="Move them back") as refusal:
        replacement.commit()
    replacement.discard()
    assert Path(str(refusal.value).split(" is now ")[1].split(". Move")[0]).read_text() == "earlier"


def test_an_open_file_is_found_before_the_work_on_windows(tmp_path, monkeypatch):
    lock_like_windows(monkeypatch)
    (tmp_path / "a.dbf").write_text("earlier")
    with open(tmp_path / "a.dbf"), pytest.raises(InputError, match=r"a\.dbf is open in another"):
        check_destination(tmp_path / "a.shp")
    check_destination(tmp_path / "a.shp")


def test_we_keep_no_file_open_that_windows_must_move(tmp_path, backend, monkeypatch):
    lock_like_windows(monkeypatch)
    for seed in (0, 1):
        for extension in ("tif", "nc", "asc"):
            noise_grid(seed).save(tmp_path / f"map.{extension}")
    found = gravity_tc.read_grid(tmp_path / "map.nc").values
    np.testing.assert_allclose(found, noise_grid(1).values, rtol=1e-6)


def test_a_closed_folder_is_refused_at_once_on_windows(tmp_path, monkeypatch):
    tries = deny_like_windows(monkeypatch, tmp_path)
    with pytest.raises(InputError, match=r"map\.tif: .*may not write there"):
        noise_grid(0).save(tmp_path / "map.tif")
    assert len(tries) == 1


def test_numba_does_not_try_a_closed_cache_folder_on_windows(tmp_path, monkeypatch):
    import numba

    from gravity_tc.terrain.summation import numba_engine

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert numba_engine._may_cache()
    tries = deny_like_windows(monkeypatch, tmp_path)
    monkeypatch.setattr(sys, "platform", "win32")
    numba_engine._compile("another edition")
    assert len(tries) == 1


def test_outputs_are_no_more_private_than_their_folder(tmp_path):
    """Windows gives a file the rights of the folder that it was made in (cpython#118486)."""
    (tmp_path / "ordinary").mkdir()
    with replacing(tmp_path / "a.txt") as path:
        path.write_text("new")
        assert path.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_a_link_still_leads_to_the_file_which_keeps_its_rights(tmp_path):
    real, link = tmp_path / "real.html", tmp_path / "link.html"
    real.write_text("earlier")
    real.chmod(0o640)
    link.symlink_to(real)
    write_bytes(link, b"new")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


def test_checking_a_destination_leaves_nothing_and_names_each_fault(tmp_path, monkeypatch):
    check_destination(tmp_path / "new" / "deeper" / "a.tif")
    assert not contents(tmp_path)
    (tmp_path / "file").touch()
    for path, cause in (
        (tmp_path, "It is a folder"),
        (tmp_path / "file" / "a.tif", "file is not a folder"),
        (tmp_path / ("x" * 300), "name too long"),
    ):
        with pytest.raises(InputError, match=cause):
            check_destination(path)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anything
    with pytest.raises(InputError, match="file is read-only"):
        check_destination(tmp_path / "file")
