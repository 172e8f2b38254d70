"""The marine and noise algorithms, called as a user's script calls them."""

from pathlib import Path

import numpy as np
import pyproj
import pytest

from tests.grounds import write_dem
from tests.marine import simulate as sea
from tests.oracles import ROCK, cap
from tests.plugin.conftest import numbers, table
from tests.plugin.test_land import memory_layer

TO_LOCAL = pyproj.Transformer.from_crs(4326, sea.LOCAL, always_xy=True)


def test_cruise_goes_on_to_a_bouguer_map_with_land_stations(run, cruise, tmp_path):
    import processing

    sailed = run(
        "marine_reduce", INPUT=cruise, OFFSET=sea.OFFSET, DRIFT=sea.DRIFT,
        FIT_GAINS=True, INTERVAL=30, LINES_ONLY=True, OUTPUT_LINES="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "cruise.html",
    )  # fmt: skip
    track = numbers(sailed["OUTPUT"])
    truth = sea.seamount(*TO_LOCAL.transform(track["longitude"], track["latitude"]))
    assert np.sqrt(np.mean((track["free_air_mgal"] - truth) ** 2)) < 0.5
    assert sailed["OUTPUT_LINES"].featureCount() == len(set(track["line"])) == 8
    assert (tmp_path / "cruise.html").read_text().count("<img") >= 2

    crossed = run("marine_crossovers", INPUT=sailed["OUTPUT"], OUTPUT_LEVELLED="TEMPORARY_OUTPUT")
    assert crossed["OUTPUT"].featureCount() >= 2
    assert crossed["RMS_AFTER"] <= crossed["RMS_BEFORE"] < 0.5

    floor = write_dem(tmp_path / "floor.tif", np.full((200, 200), -3000.0), 2000, crs=sea.LOCAL)
    corrected = run("terrain_correction", INPUT=crossed["OUTPUT_LEVELLED"], DEM_OUTER=floor)
    reduced = run("reduce", INPUT=corrected["OUTPUT"], GRAVITY_FIELD="levelled_gravity_mgal")
    found = numbers(reduced["OUTPUT"])
    filled = cap(-3000, 0, 0, 166_735, ROCK - 1030)
    assert found["complete_bouguer_mgal"] - found["free_air_mgal"] == pytest.approx(
        filled, abs=0.01
    )
    assert found["complete_bouguer_mgal"] - truth - filled == pytest.approx(0.87, abs=1.5)

    island = memory_layer(
        "PointZ", ["complete_bouguer_mgal:double"], [("PointZ(-179.8 -20 5)", 222.0)], "EPSG:4326"
    )
    both = processing.run(
        "native:mergevectorlayers", {"LAYERS": [reduced["OUTPUT"], island], "OUTPUT": "memory:"}
    )
    assert run("grid", INPUT=both["OUTPUT"])["CV_RMS"] < 2


def test_real_marine_record_through_the_zip(profile, reference, tmp_path):
    parameters = {
        "INPUT": reference / "data/at1m/DGStest_laptop.dat",
        "OUTPUT": tmp_path / "a.gpkg",
    }
    done = profile.run("marine_reduce", parameters | {"OFFSET": 969_143})
    assert done.returncode == 0, done.stdout
    assert np.nanmean(numbers(tmp_path / "a.gpkg")["eotvos_mgal"]) == pytest.approx(-56.6, abs=0.5)


def test_blue_readings_feed_the_adjustment(run, raw, tmp_path):
    filtered = run("blue_filter", INPUT=raw, REPORT=tmp_path / "blue.html")["OUTPUT"]
    found = numbers(filtered)
    assert (
        np.diff(found["gravity_mgal"][:20]).std() < 0.7 * np.diff(found["boxcar_mgal"][:20]).std()
    )
    stations = numbers(run("adjust_network", INPUT=filtered, BASE_STATION="1")["OUTPUT"])
    assert stations["gravity_mgal"] == pytest.approx([0, 1], abs=0.004)
    assert "<img" in (tmp_path / "blue.html").read_text()


def test_noise_of_raw_samples_and_of_a_white_series(run, raw, tmp_path):
    assert run("noise_report", INPUT=raw, REPORT=tmp_path / "raw.html")["BEST_TIME"] > 10
    values = np.random.default_rng(0).normal(0, 0.01, 20_000)
    series = tmp_path / "series.csv"
    series.write_text("seconds,gravity\n" + "".join(f"{n / 2},{v}\n" for n, v in enumerate(values)))
    results = run(
        "noise_report",
        INPUT=series,
        OUTPUT_SPECTRUM="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "white.html",
    )
    allan, spectrum = numbers(results["OUTPUT"]), numbers(results["OUTPUT_SPECTRUM"])
    short = allan["averaging_s"] < 30
    expected = 0.01 / np.sqrt(2 * allan["averaging_s"])
    assert allan["allan_mgal"][short] == pytest.approx(expected[short], rel=0.15)
    assert np.median(spectrum["amplitude_mgal"]) == pytest.approx(0.01, rel=0.1)
    assert Path(results["REPORT"]).exists()
    assert set(table(results["OUTPUT"])) == {"meter", "averaging_s", "allan_mgal"}
