"""Data frames and arrays, in and out."""

import dataclasses

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.tables import schema
from tests.conftest import Log

pd = pytest.importorskip("pandas")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return gt.write_example(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def surveyed(example):
    ties = {example.base_station: example.base_gravity}
    readings, stations = gt.read_readings(example.dump), gt.read_stations(example.stations)
    return gt.survey_to_map(readings, stations, ties, feedback=Log())


def test_readings_go_out_and_come_back(example):
    readings = gt.read_readings(example.dump)
    again = gt.Readings.from_columns(pd.DataFrame(readings.to_columns()))
    for field in dataclasses.fields(readings):
        np.testing.assert_array_equal(getattr(again, field.name), getattr(readings, field.name))


def test_zones_missing_values_units_and_a_named_index():
    frame = pd.DataFrame(
        {
            "Station": [7, 8],
            "Time": pd.to_datetime(["2024-03-21 10:00", "2024-03-21 11:00"]).tz_localize(
                "Europe/Berlin"
            ),
            "Gravity (µGal)": np.array([3500, 3600], dtype="float32"),
            "use": pd.array([None, 0], dtype="Int64"),
            "note": [np.nan, "wind"],
        }
    )
    readings = gt.Readings.from_columns(frame.set_index("Station"))
    assert readings.station.tolist() == ["7", "8"]
    assert readings.time_utc[0] == np.datetime64("2024-03-21T09:00")
    assert readings.gravity_mgal == pytest.approx([3.5, 3.6])
    np.testing.assert_array_equal(readings.use, [np.nan, 0])
    assert readings.note.tolist() == ["", "wind"]


@pytest.mark.parametrize(
    "bad", [{"station": ["A"], "gravity": [1, 2]}, {"station": "A"}, [1, 2], {}]
)
def test_what_is_no_table_is_refused(bad):
    with pytest.raises(gt.InputError, match="The readings"):
        gt.Readings.from_columns(bad)


@pytest.mark.parametrize("form", ["frame", "Stations", "StationTable"])
def test_any_form_of_stations_and_ties_gives_the_same_survey(example, surveyed, form):
    frame = pd.read_csv(example.stations)
    stations = frame if form == "frame" else getattr(gt, form).from_columns(frame)
    ties = gt.Tie.from_columns(
        {"station": [1000], "gravity_ugal": [1000 * example.base_gravity], "sd": [0]}
    )
    found = gt.survey_to_map(gt.read_readings(example.dump), stations, ties, feedback=Log())
    pd.testing.assert_frame_equal(
        pd.DataFrame(found.to_columns()), pd.DataFrame(surveyed.to_columns())
    )


def test_results_are_tables_of_the_schemas_fields(surveyed):
    network = surveyed.network
    for result in (surveyed, network, network.stations, surveyed.anomalies, surveyed.terrain):
        frame = pd.DataFrame(result.to_columns())
        assert len(frame) == len(network.stations)
        assert set(frame) <= set(schema.FIELDS)
    series = gt.EvenSeries.from_columns(
        {"time": pd.date_range("2024", periods=9, freq="2s"), "g": range(9)}
    )
    assert gt.EvenSeries.from_columns(series.to_columns()).rate == series.rate == 0.5


def test_height_errors_are_in_the_station_tables_order(example):
    frame = pd.read_csv(example.stations).iloc[::-1]
    height_sd = np.where(frame["station"] == 5, 10.0, 0.0)
    readings = gt.read_readings(example.dump)
    found = gt.survey_to_map(readings, frame, height_sd=height_sd, feedback=Log()).to_columns()
    assert found["station"][found["anomaly_sd_mgal"] > 1].tolist() == ["5"]


def test_a_base_with_no_ties_is_the_zero(example):
    readings = gt.read_readings(example.dump)
    network = gt.adjust_network(readings, base="007")
    assert network.base == "7"
    assert network.gravity_mgal[network.stations.name == "7"] == 0
    with pytest.raises(gt.InputError, match="'nobody' has no readings"):
        gt.adjust_network(readings, {"7": 980_000}, base="nobody")


def test_the_result_and_its_report_say_what_was_assumed(example, surveyed, tmp_path):
    log = Log()
    table = gt.read_stations(example.stations, feedback=log)
    assert "Assumed: stations.csv: the heights are from height_m." in log.notes
    result = gt.survey_to_map(gt.read_readings(example.dump), table, base="1000", feedback=log)
    assert "Gravity is relative, so anomalies are relative to 1000." in result.assumptions
    result.save_report(tmp_path / "report.html")
    assumed = (tmp_path / "report.html").read_text().split("What was assumed")[1].split("<h2>")[0]
    assert "relative to 1000" in assumed
