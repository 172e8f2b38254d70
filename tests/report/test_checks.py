"""What the reports single out for a look, and what they recommend. The data are simulated."""

import re
from dataclasses import replace

import numpy as np

import gravity_tc as gt
from gravity_tc.common.record import Record
from gravity_tc.report import write_density_report
from gravity_tc.report.heights import add_terrain_checks
from gravity_tc.report.network import add_network_checks
from gravity_tc.report.section import Section
from gravity_tc.terrain.result import partial_correction
from tests.conftest import Log
from tests.reduction.test_density_choice import survey
from tests.report.test_pages import OPENING, sections
from tests.survey.simulate import simulate_network


def tables(section):
    return [
        [re.findall("<td.*?>(.*?)</td>", row) for row in body.splitlines()]
        for body in re.findall("<tbody>(.*?)</tbody>", section.html(), re.DOTALL)
    ]


def test_only_heights_that_stand_out_and_gaps_are_listed():
    names = np.arange(100).astype(str)
    misfit = 30 + np.random.default_rng(0).normal(0, 2, 100)  # a common offset is a warning's job
    sound = partial_correction(tc_mgal=np.ones(100), dem_misfit_m=misfit, coverage=np.ones(100))
    section = Section()
    add_terrain_checks(section, names, sound)
    assert section.html() == ""

    faulty = replace(sound, dem_misfit_m=misfit.copy(), coverage=np.ones(100))
    faulty.dem_misfit_m[[7, 50]] = 70, -40
    faulty.coverage[3] = 0.8
    add_terrain_checks(section, names, faulty)
    heights, gaps = tables(section)
    assert [row[0] for row in heights] == ["50", "7"]
    assert [(row[0], row[-1]) for row in gaps] == [("3", "80.0")]


def test_readings_that_are_flagged_alike_share_a_row_and_the_doubtful_come_first():
    readings = simulate_network(0, stations=20, days=2).readings()
    network = gt.adjust_network(readings, {"0": 980_000}, feedback=Log())
    count = len(readings)
    station = np.array(["a"] * 3 + ["b"] * (count - 3))
    status = np.array(["rejected"] * 4 + ["used"] * (count - 5) + ["doubtful"])
    fit = replace(network.fit, status=status, reason=np.full(count, "why"))
    section = Section()
    add_network_checks(
        section, replace(network, fit=fit, readings=replace(readings, station=station))
    )
    (rows,) = tables(section)
    assert [(row[0], row[1], row[3]) for row in rows] == [
        ("b", "1", "doubtful"),
        ("a", "3", "rejected"),
        ("b", "1", "rejected"),
    ]


def density_opening(path, **options):
    record = Record(Log())
    estimate = gt.estimate_density(*survey(0, **options), 0, feedback=record)
    write_density_report(path, estimate, {}, {}, record)
    return estimate, sections(path)[OPENING].split("<img")[0]


def test_the_density_report_opens_with_the_number_that_models_get(tmp_path):
    estimate, opening = density_opening(tmp_path / "report.html", density=2200)
    assert f"Use {estimate.recommended:.0f} ± {estimate.recommended_sd:.0f} kg/m³" in opening
    assert "2670 kg/m³ is too high" in opening


def test_the_density_report_says_when_the_data_cannot_tell(tmp_path):
    _, opening = density_opening(tmp_path / "report.html", relief=3)
    assert "1 warning." in opening
    assert "Keep the usual 2670 kg/m³" in opening
    assert "The relief is too low" in opening
