"""Other meters, absolute reports and two visits, as a user's script gives them."""

import numpy as np
import pytest

import gravity_tc as gt
from tests.instruments import simulate as meters
from tests.plugin.conftest import numbers, table
from tests.survey import repeats


def gravity_of(layer):
    return dict(zip(table(layer)["station"], table(layer)["gravity_mgal"]))


def test_real_files_give_their_counts_and_means(step, reference):
    def gravity(name):
        return numbers(step("import_readings", INPUT=reference / "data" / name))["gravity_mgal"]

    cg3 = gravity("cg3/010615K2.DAT")
    assert (len(cg3), cg3.mean()) == pytest.approx((140, 6774.1861), abs=5e-5)
    assert len(gravity("burris")) == 708 + 536
    lynx = gravity("cg6/lynx.DAT")
    assert (len(lynx), lynx[0]) == pytest.approx((40, 1578.4596), abs=5e-5)


def test_the_burris_network_on_one_report_meets_the_other_three(step, reference):
    reports = reference / "data/absolute"
    readings = step("import_readings", FOLDER=reference / "data/burris")
    found = gravity_of(
        step("adjust_network", INPUT=readings, TIES=reports / "rg37_2017-12-01.project.txt")
    )
    for name, tie in gt.read_ties(reports).items():
        assert found[name] == pytest.approx(tie.gravity + tie.height * tie.gradient, abs=0.015)


@pytest.mark.parametrize("parameter", ["TIES", "TIES_FOLDER"])
def test_a_folder_of_reports_ties_a_network(step, tmp_path, parameter):
    (tmp_path / "day.txt").write_text(meters.burris(meters.loop()))
    (tmp_path / "reports").mkdir()
    report = meters.absolute_report("s1", 980_800_000.0, transfer=100, gradient=-2.5)
    (tmp_path / "reports" / "s1.project.txt").write_text(report, "latin-1")
    readings = step("import_readings", INPUT=tmp_path / "day.txt")
    found = gravity_of(step("adjust_network", INPUT=readings, **{parameter: tmp_path / "reports"}))
    assert found["s1"] == pytest.approx(980_800.25, abs=1e-6)
    # The meter stood 0.25 m up, and the report gives s1 a gradient of its own.
    assert found["s2"] - found["s1"] == pytest.approx(1 + 0.25 * (0.3086 - 0.25), abs=1e-4)


def test_lynx_samples_are_filtered_and_reported_on(run, tmp_path):
    path = tmp_path / "lynx.dat"
    path.write_text(meters.lynx(meters.loop(), 120, lambda seconds: 0.1 * np.sin(seconds)))
    assert run("blue_filter", INPUT=path)["OUTPUT"].featureCount() == 7
    run("noise_report", INPUT=path, REPORT=tmp_path / "noise.html")
    assert "<img" in (tmp_path / "noise.html").read_text()


def test_two_visits_go_on_to_a_map_of_the_change(step, tmp_path):
    generator = np.random.default_rng(4)
    east, north = np.divmod(np.arange(repeats.STATIONS + 1), 5)
    places = "".join(
        f"{name},{15 + 0.002 * x},{47 + 0.002 * y},400\n"
        for name, (x, y) in enumerate(zip(east, north))
    )
    (tmp_path / "marks.csv").write_text("station,longitude,latitude,height_m\n" + places)
    before = generator.uniform(-10, 10, len(east))
    change = 0.05 * np.exp(-((east - 3) ** 2 + (north - 3) ** 2) / 3)
    layers = []
    for year, gravity in ((2023, before), (2024, before + change)):
        rows = repeats.rows_of_visit(gravity, generator, noise=0.002, year=year)
        text = "".join(f"{name},{time},{value:.4f},0\n" for name, time, value in rows)
        sheet = tmp_path / f"{year}.csv"
        sheet.write_text("station,time_utc,gravity_mgal,tide_mgal\n" + text)
        readings = step("import_readings", INPUT=sheet)
        given = {"STATIONS": tmp_path / "marks.csv", "BASE_STATION": "0", "TIDE": 0}
        layers.append(step("adjust_network", INPUT=readings, **given))

    report = tmp_path / "change.html"
    compared = step("compare_surveys", INPUT=layers[0], LATER=layers[1], REPORT=report)
    found = numbers(compared)
    true = change[found["station"].astype(int)]
    assert found["change_mgal"] == pytest.approx(true, abs=0.008)
    assert found["significant"][true > 0.015].all()
    assert found["water_change_m"] == pytest.approx(found["change_mgal"] / 0.04193, rel=1e-3)
    assert "<img" in report.read_text()
    assert np.nanmax(gt.read_grid(step("grid", INPUT=compared)).values) == pytest.approx(
        0.05, abs=0.01
    )
