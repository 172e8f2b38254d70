"""Tracks as ships and archives record them, and the shipped marine model."""

import numpy as np
import pyproj
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from gravity_tc.common import select
from gravity_tc.workflows import example, example_cruise
from tests.marine import simulate as sea
from tests.plugin.conftest import numbers, table

MGD77T = (
    "SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO "
    "BAT_TYPCO BAT_QUALCO MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO "
    "GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID POINTID"
)


@pytest.mark.parametrize(("name", "misfit"), [("xo-sparse-values.csv", 2), ("xo-loop.csv", 3)])
def test_cases_have_one_crossing(step, reference, name, misfit):
    found = numbers(step("marine_crossovers", INPUT=reference / "cases/maps" / name))
    assert np.abs(found["misfit_mgal"]) == pytest.approx([misfit], abs=0.05)


def test_real_record_with_nmea_navigation(step, reference):
    given = {"INPUT": reference / "data/at1m/DGStest_laptop.dat", "OFFSET": 969_143}
    layer = step("marine_reduce", NAVIGATION=reference / "cases/maps/nav-nmea.txt", **given)
    assert np.mean(numbers(layer)["free_air_mgal"][200:801]) == pytest.approx(-28.7, abs=0.5)


def test_a_log_that_qgis_could_open_is_still_ours_to_read(step, tmp_path):
    """It can wherever GPSBabel is installed."""
    track = select(sea.usual_voyage().track, slice(600))
    (tmp_path / "gps.nmea").write_text("".join(sea.nmea_lines(track, "", ("RMC", "GGA"))))
    (tmp_path / "meter.dat").write_text(sea.laptop_text(sea.blind(track)))
    layer = step("marine_reduce", INPUT=tmp_path / "meter.dat", NAVIGATION=tmp_path / "gps.nmea")
    assert numbers(layer)["latitude"] == pytest.approx(track.latitude, abs=1e-7)


def test_an_archives_file_is_levelled_as_it_is(step, tmp_path, log):
    longitude, latitude, seconds, values = sea.looping_cruise(3000, 4)
    lines = ["\t".join(MGD77T.split())]
    for x, y, clock, value in zip(longitude, latitude, seconds.astype("M8[s]").tolist(), values):
        time = 100 * clock.hour + clock.minute + clock.second / 60
        line = f"SIM01\t0\t{clock:%Y%m%d}\t{time:.4f}\t{y:.7f}\t{x:.7f}\t1"
        # An archive's row ends at its last value.
        lines.append(line + np.isfinite(value).item() * ("\t" * 14 + f"978600.0\t\t{value:.2f}"))
    (tmp_path / "SIM01.m77t").write_text("\n".join(lines) + "\n")
    outputs = {"OUTPUT_LEVELLED": tmp_path / "levelled.gpkg", "REPORT": tmp_path / "report.html"}
    crossings = step("marine_crossovers", INPUT=tmp_path / "SIM01.m77t", FIT=2, **outputs)
    assert len(table(crossings)["misfit_mgal"]) >= 6
    shift = numbers(tmp_path / "levelled.gpkg")["shift_mgal"]
    assert shift[[0, -1]] == pytest.approx([2.5, -2.5], abs=0.5)
    assert (tmp_path / "report.html").read_text().count("<img") >= 2
    assert not log.warnings


def test_the_shipped_model_maps_the_examples_cruise(run, profile, tmp_path):
    made = run("example_data", OUTPUT=tmp_path / "example")
    path = tmp_path / "example" / "marine_survey.model3"
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])
    suffixes = {"sink": "gpkg", "rasterDestination": "tif", "fileDestination": "html"}
    outputs = {
        own.name(): tmp_path / f"{own.description()}.{suffixes[own.type()]}"
        for own in model.destinationParameterDefinitions()
    }
    given = {
        "INPUT": made["CRUISE_LOG"],
        "NAVIGATION": made["CRUISE_NAVIGATION"],
        "OFFSET": made["CRUISE_OFFSET"],
        "DEM_LAYERS": [made["DEM_MIDDLE"], made["DEM_OUTER"]],
    }
    done = profile.run(str(path), given | outputs)
    assert done.returncode == 0, done.stdout
    (warning,) = [line for line in done.stdout.splitlines() if "WARNING" in line]
    assert "-7 s was added" in warning

    found = numbers(tmp_path / "points.gpkg")
    to_metres = pyproj.Transformer.from_crs(4326, example.CRS, always_xy=True)
    east, north = (
        np.transpose(to_metres.transform(found["longitude"], found["latitude"])) - example.ORIGIN
    ).T
    body = example_cruise.BODY_CENTRE, example_cruise.BODY_RADIUS
    error = found["complete_bouguer_mgal"] - example.body_gravity(east, north, 0 * east, *body)
    assert np.ptp(found["free_air_mgal"]) > 15
    assert np.std(found["shift_mgal"]) > 0.5
    assert abs(error.mean()) < 0.3
    assert error.std() < 0.1
    assert (tmp_path / "map.tif").exists()
