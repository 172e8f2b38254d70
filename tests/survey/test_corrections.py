from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gravity_tc import (
    Adjustment,
    Corrections,
    InputError,
    Tie,
    adjust_network,
    read_readings,
    read_stations,
)
from gravity_tc.instruments.readings import CORRECTIONS
from gravity_tc.tides import longman as tides
from tests.survey.simulate import readings_of

VISITS = [("A", 4000.0), ("B", 4010.0), ("A", 4000.0)]
BLQ = (
    "$$ gravity, nm/s2\n  A\n$$ lon/lat: 28.3 -25.6 0\n"
    + "\n".join(["0 50" + " 0" * 9, *["0" + " 0" * 10] * 5])
    + "\n"
)


@pytest.fixture
def corrected(tmp_path, log):
    (tmp_path / "gps.csv").write_text("station,lon,lat,height\nA,28.3,-25.6,0\nB,28.4,-25.6,1000\n")
    table = read_stations(tmp_path / "gps.csv")

    def run(readings=None, **settings):
        for name in ("tide_series", "pressure_series", "groundwater_series", "ocean_loading"):
            if name in settings:
                (tmp_path / name).write_text(settings[name])
                settings[name] = tmp_path / name
        adjustment = Adjustment(corrections=Corrections(**settings))
        return adjust_network(
            readings or readings_of(VISITS), {"A": 0}, table, adjustment, feedback=log
        ).readings

    return run


def test_tide_is_replaced_and_never_added_twice(corrected):
    readings = readings_of(VISITS, tide_mgal=0.5, meter_tide_mgal=0.5)
    once = corrected(readings, tide="longman")
    assert once.tide_mgal == pytest.approx(
        tides.longman_tide(readings.time_utc, [28.3, 28.4, 28.3], -25.6), abs=1e-4
    )
    assert once.gravity_mgal == pytest.approx(
        readings.gravity_mgal - 0.5 + once.tide_mgal, abs=1e-9
    )
    assert corrected(once, tide="longman").gravity_mgal == pytest.approx(
        once.gravity_mgal, abs=1e-9
    )
    assert corrected(once, tide="meter").gravity_mgal == pytest.approx(
        readings.gravity_mgal, abs=1e-9
    )
    assert corrected(once, tide="none").gravity_mgal == pytest.approx(
        readings.gravity_mgal - 0.5, abs=1e-9
    )


def test_default_keeps_the_meters_tide_and_gives_longman_to_the_rest(corrected):
    readings = readings_of(VISITS, tide_source=["meter", "none", "added"], tide_mgal=[0.5, 0, 0.5])
    assert corrected(readings).tide_source.tolist() == ["meter", "longman", "longman"]


def test_stale_position_in_the_meter_is_reported(corrected, log):
    readings = readings_of(VISITS)
    corrected(replace(readings, meter_tide_mgal=tides.longman_tide(readings.time_utc, 28.3, -25.6)))
    assert not log.warnings
    corrected(replace(readings, meter_tide_mgal=tides.longman_tide(readings.time_utc, 18.3, -33.9)))
    assert log.warned("position or clock")


def test_tide_series_from_a_table_and_from_tsoft(corrected):
    table = "time_utc,tide_ugal\n2023-03-31 09:30,10\n2023-03-31 10:30,70\n"
    tsoft = (
        "[TSF-file] v01.0\n[CHANNELS]\n x:y:z\n[UNITS]\n nm/s^2\n[DATA]\n2023 03 31 09 30 00 "
        "-100\n2023 03 31 10 30 00 -700\n"
    )
    for text in (table, tsoft):
        assert corrected(tide_series=text).tide_mgal == pytest.approx([0.01, 0.03, 0.05])
    with pytest.raises(InputError, match="doesn't cover 1 reading"):
        corrected(tide_series=table.replace("10:30", "10:00"))


def test_real_tsoft_series_agrees_with_the_meter(reference, log):
    readings = read_readings(reference / "data/cg5/n221005b.TXT")
    settings = Adjustment(
        corrections=Corrections(tide_series=reference / "data/tides/n221005b.TSF")
    )
    found = adjust_network(readings, {"0-173-02": 0}, adjustment=settings, feedback=log).readings
    assert np.abs(found.tide_mgal - readings.tide_mgal).max() < 0.005
    assert set(found.tide_source) == {"series"}


def test_solar_loading_wave_peaks_at_greenwich_noon_and_midnight(corrected):
    days = [readings_of(VISITS, start=datetime(2023, month, 1), step=180) for month in range(1, 13)]
    mean = np.mean([corrected(day, ocean_loading=BLQ).ocean_mgal for day in days], axis=0)
    assert mean == pytest.approx([0.005, 0, -0.005], abs=0.0002)


def test_pressure_groundwater_height_and_scale(corrected):
    readings = readings_of(
        VISITS,
        pressure_hpa=[1023.25, 898.75, 1003.25],
        water_table_m=[0, 0, 2],
        instrument_height_m=[0.2, np.nan, 0.3],
    )
    settings = {
        "instrument_height": 0.1,
        "sensor_offset": 0.089,
        "gradient": 0.3,
        "specific_yield": 0.25,
        "scales": {"A": 1.001},
    }
    once = corrected(readings, **settings)
    assert once.pressure_mgal == pytest.approx([0.003, 0, -0.003], abs=1e-5)
    assert once.groundwater_mgal == pytest.approx([0, 0, -0.0419 * 0.5], abs=5e-5)
    assert once.height_mgal == pytest.approx(0.3 * np.array([0.289, 0.189, 0.389]))
    assert once.scale_mgal == pytest.approx([4, 4.01, 4])
    assert once.gravity_mgal == pytest.approx(
        readings.gravity_mgal + sum(getattr(once, name) for name in CORRECTIONS), abs=1e-9
    )
    assert corrected(once, **settings).gravity_mgal == pytest.approx(once.gravity_mgal, abs=1e-9)


def test_series_of_pressure_and_groundwater_count_from_their_mean(corrected):
    span = "time_utc,{}\n2023-03-31 09:30,{}\n2023-03-31 10:10,{}\n"
    found = corrected(
        pressure_series=span.format("pressure_hpa", 890, 910),
        groundwater_series=span.format("level_cm", 0, 200),
        specific_yield=1,
    )
    assert found.pressure_mgal == pytest.approx([-0.003, 0, 0.003])
    assert found.groundwater_mgal == pytest.approx([0.0419, 0, -0.0419], abs=5e-5)


def test_tide_belongs_to_the_middle_of_a_reading(corrected):
    one_microgal_a_minute = "time_utc,tide_ugal\n2023-03-31 09:30,0\n2023-03-31 10:30,60\n"
    readings = readings_of(VISITS, duration_s=[120, 600, np.nan])
    found = corrected(readings, tide_series=one_microgal_a_minute)
    assert found.tide_mgal == pytest.approx([0.001, 0.025, 0.040])


def test_quadratic_gradient_brings_a_tie_and_its_readings_to_the_mark(log):
    # Gravity at A is 100 on the mark, 99.845 at 0.5 m and 99.32 at 2 m. B is read on its mark.
    tie = Tie(99.32, height=2, gradient=0.3, gradient_change=0.02)
    visits = [("A", 99.845), ("B", 110), ("A", 99.845)]
    readings = readings_of(visits, instrument_height_m=[0.5, 0, 0.5])
    network = adjust_network(readings, {"A": tie}, feedback=log)
    assert network.gravity_mgal == pytest.approx([100, 110], abs=1e-6)


def test_meters_with_a_stale_position_share_one_warning(corrected, log):
    corrected(readings_of(VISITS * 2, meter=list("PPPQQQ"), meter_tide_mgal=0.5))
    (warning,) = log.warnings
    assert "Meter P (" in warning
    assert "Meter Q (" in warning


def test_impossible_latitude_is_refused_only_where_the_tide_needs_it(log):
    readings = readings_of(VISITS, longitude=25, latitude=128)
    assert adjust_network(readings, {"A": 0}, feedback=log).gravity_mgal[1] == pytest.approx(10)
    longman = Adjustment(corrections=Corrections(tide="longman"))
    with pytest.raises(InputError, match="test, line 1: the latitude is 128"):
        adjust_network(readings, {"A": 0}, adjustment=longman, feedback=log)


def test_each_station_takes_its_own_series_however_its_name_is_written(corrected):
    table = (
        "station,time_utc,tide_ugal\nA,2023-03-31 09:30,10\na,2023-03-31 10:10,50\n"
        "b,2023-03-31 09:30,-10\nb,2023-03-31 10:10,-30\n"
    )
    tsoft = (
        "[TSF-file] v01.0\n[UNDETVAL] 99\n[CHANNELS]\n a:x:y\n B:x:y\n[UNITS]\n nm/s^2\n uGal\n"
        "[DATA]\n2023 03 31 09 30 00 -100 10\n2023 03 31 09 50 00 99 99\n"
        "2023 03 31 10 10 00 -500 30\n"
    )
    for text in (table, tsoft):
        assert corrected(tide_series=text).tide_mgal == pytest.approx([0.01, -0.02, 0.05])
    with pytest.raises(InputError, match="no channel for station B"):
        corrected(tide_series=table.replace("\nb,", "\nc,"))
