"""The recommended density, as a number for models. The stations are simulated."""

import pytest

from tests.reduction.test_density_choice import survey


def estimated(run, tmp_path, **options):
    stations, free_air = survey(0, **options)
    rows = zip(stations.x / 111_320, stations.y / 110_574, stations.height, free_air)
    lines = [",".join(map(str, row)) + ",0" for row in rows]
    path = tmp_path / "stations.csv"
    path.write_text("\n".join(["longitude,latitude,height_m,free_air_mgal,tc_mgal", *lines]))
    return run("estimate_density", INPUT=path)


def test_the_recommended_density_is_a_result(run, tmp_path):
    found = estimated(run, tmp_path)
    assert found["DENSITY"] == pytest.approx(found["NEIGHBOURS"], abs=5)
    assert abs(found["DENSITY"] - 2400) < 2 * found["DENSITY_SD"] < 200


def test_flat_ground_gives_the_usual_density_with_no_error_and_a_warning(run, tmp_path, log):
    found = estimated(run, tmp_path, relief=3)
    assert found["DENSITY"] == 2670
    assert not found["DENSITY_SD"]
    assert log.warned("keep the usual 2670")
