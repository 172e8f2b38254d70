"""Ties from Micro-g reports."""

from datetime import date, datetime

import pytest

import gravity_tc as gt
from tests.conftest import Log
from tests.instruments.simulate import absolute_report


def write(folder, name, text, encoding="latin-1"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def test_the_burris_network_on_one_report_meets_the_other_three(reference, log):
    data = reference / "data"
    every = gt.read_ties(data / "absolute", feedback=log)
    one = gt.read_ties(data / "absolute" / "rg37_2017-12-01.project.txt", feedback=log)
    assert log.warnings == []
    tie = one["rg37"]
    found = (tie.gravity, tie.sd, tie.height, tie.gradient, tie.measured_height)
    assert found == pytest.approx((979_197.98704, 0.01057, 1, 0.3, 0.7167), abs=1e-7)
    network = gt.adjust_network(gt.read_readings(data / "burris"), one, feedback=log)
    gravity = dict(zip(network.stations.name, network.gravity_mgal))
    assert gravity["rg37"] == pytest.approx(979_198.28704, abs=1e-6)
    for name in ("rg26", "rg36", "rg57"):
        assert gravity[name] == pytest.approx(every[name].gravity + 0.3, abs=0.015)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16", "cp437", "mac_roman"])
def test_the_first_of_each_key_counts_in_any_encoding(tmp_path, encoding):
    text = absolute_report("A 7", 980_123_456.78, transfer=130, gradient=-2.5, sd=4)
    (tie,) = gt.read_ties(write(tmp_path, "a.txt", text, encoding)).items()
    assert tie[0] == "A 7"
    found = (tie[1].gravity, tie[1].sd, tie[1].height, tie[1].gradient)
    assert found == pytest.approx((980_123.45678, 0.004, 1.3, 0.25), abs=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Total Uncertainty", "Total", "no line 'Total Uncertainty:'"),
        ("Transfer Height: 100.00 cm\n", "", "line 22: Transfer Height is '-90.00 µGal'"),
        ("Gradient: -3.000 µGal/cm\n", "", r"Gradient is '-0.900 µGal \("),
        ("980000000.00 µGal", "980000.00 mGal", "Gravity is '980000.00 mGal'"),
        ("980000000.00", "98000000.00", "Give absolute gravity"),
        ("Name: A", "Name: ", "line 7: Name is ''"),
    ],
)
def test_a_damaged_report_is_refused(tmp_path, old, new, message):
    text = absolute_report("A", 980e6).replace(old, new)
    with pytest.raises(gt.InputError, match=f"a.txt.*{message}"):
        gt.read_ties(write(tmp_path, "a.txt", text))


@pytest.mark.parametrize(("gradient", "shown"), [(3.0, 980e6 + 90), (0.0, 980e6)])
def test_a_gradient_of_the_wrong_sign_is_undone(tmp_path, log, gradient, shown):
    path = write(tmp_path, "a.txt", absolute_report("A", shown, gradient=gradient))
    tie = gt.read_ties(path, feedback=log)["A"]
    assert (tie.gravity, tie.height) == pytest.approx((980_000, 0.7), abs=1e-8)
    assert tie.gradient is None
    assert log.warned("isn't negative")


def test_a_folder_gives_each_station_the_mean_of_its_nearest_visit(tmp_path, log):
    spring = datetime(2019, 5, 1)
    write(tmp_path, "2019/a.project.txt", absolute_report("A", 980e6, spring))
    write(tmp_path, "2019/b.project.txt", absolute_report("a", 980e6 + 304, spring, transfer=0))
    write(tmp_path, "2019/a.drop.txt", "1 2 3\n")
    write(tmp_path, "2021/a.project.txt", absolute_report("A", 980e6 + 50, datetime(2021, 5, 1)))
    (tie,) = gt.read_ties(tmp_path, survey_day=date(2019, 6, 1), feedback=log).values()
    assert (tie.gravity, tie.sd, tie.height) == pytest.approx((980_000.002, 0.0105, 1), abs=1e-8)
    assert log.warnings == []
    assert gt.read_ties(tmp_path, feedback=log)["A"].gravity == pytest.approx(980_000.05, abs=1e-8)
    assert log.warned("2021-05-01", "the latest")


def test_reports_that_disagree_and_a_table_beside_them_are_named(tmp_path, log):
    write(tmp_path, "a.txt", absolute_report("A", 980e6))
    write(tmp_path, "b.txt", absolute_report("A", 980e6 + 400))
    write(tmp_path, "more.csv", "station,gravity,sd\nB,980001,0.01\n")
    assert gt.read_ties(tmp_path, feedback=log)["A"].sd > 0.2
    assert log.warned("a.txt, b.txt", "0.400 mGal apart")
    assert log.warned("more.csv", "isn't read")


def test_a_folder_of_tables_or_of_nothing(tmp_path):
    with pytest.raises(gt.InputError, match="holds no absolute report"):
        gt.read_ties(tmp_path)
    write(tmp_path, "a.csv", "station,gravity,sd\nA,980001,0.01\n")
    write(tmp_path, "b.csv", "station,gravity,sd\nB,980002,0.01\n")
    assert list(gt.read_ties(tmp_path, feedback=Log())) == ["A", "B"]
    write(tmp_path, "c.csv", "station,gravity,sd\nb,980003,0.01\n")
    with pytest.raises(gt.InputError, match=r"c\.csv: station b has a tie already"):
        gt.read_ties(tmp_path)
