"""Finding columns by their headings, and converting their units."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError
from gravity_tc.tables import Table, schema
from gravity_tc.tables.names import station_key


def one_row(may_be_cut=False, **cells):
    return Table("t.csv", list(cells), [list(cells.values())], [2], may_be_cut=may_be_cut)


@pytest.mark.parametrize(
    ("column", "heading", "value", "expected"),
    [
        (schema.HEIGHT, "Elevation [ft]", 1000, 304.8),
        (schema.HEIGHT, "height in m", 5, 5),
        (schema.HEIGHT, "AltitudeKm", 1.5, 1500),
        (schema.HEIGHT, "Height (m asl)", "12 ft", 3.6576),
        (schema.INSTRUMENT_HEIGHT, "instrument height (in)", 8, 0.2032),
        (schema.INSTRUMENT_HEIGHT, "instrument_height_in", 8, 0.2032),
        (schema.INSTRUMENT_HEIGHT, "Instrument height in cm", 20, 0.2),
        (schema.WATER_TABLE, "water_table_cm", 50, 0.5),
        (schema.READING, "gravity (µGal)", 35, 0.035),
        (schema.READING, "g [nm/s²]", 10_000, 1),
        (schema.READING, "Gravity (g.u.)", 10, 1),
        (schema.READING, "gravity (m/s²)", 9.8, 980_000),
        (schema.PRESSURE, "Air pressure (kPa)", 101.3, 1013),
        (schema.PRESSURE, "pressure mmHg", 760, 1013.25),
        (schema.READING_DURATION, "Duration (min)", 2, 120),
        (schema.TILT_X, "tilt_x_urad", 4.848137, 1),
        (schema.TIE_GRADIENT, "Gradient (µGal/cm)", 3.086, 0.3086),
        (schema.BODY_DENSITY, "density (g/cm³)", 2.67, 2670),
        (schema.SPEED, "speed (km/h)", 18.52, 10),
        (schema.LATITUDE, "latitude_rad", np.pi / 4, 45),
    ],
)
def test_a_headings_unit_is_converted(column, heading, value, expected):
    table = one_row(**{heading: value})
    assert table.read(column) == pytest.approx([expected], rel=1e-6)
    assert table.read(column, heading.upper()) == pytest.approx([expected], rel=1e-6)


def test_a_heading_in_another_quantitys_unit_names_another_column():
    table = one_row(**{"height_mgal": 0.1, "LAT": 55.3, "LAT (mgal)": 981_532.1, "meter_mgal": 1})
    assert not table.has(schema.HEIGHT)
    assert not table.has(schema.METER)
    assert table.read(schema.LATITUDE) == [55.3]
    with pytest.raises(InputError, match="height_mgal is in a unit of gravity"):
        table.read(schema.HEIGHT, "height_mgal")


def test_a_field_that_was_set_aside_is_not_taken_or_read_as_inches():
    table = one_row(True, height__in=5.0, height_m_in=5.0, gravity_in=1.0)
    assert not table.has(schema.HEIGHT)
    assert table.read(schema.HEIGHT, "height__in") == [5]
    assert table.read(schema.GRAVITY, "gravity_in") == [1]


def test_our_names_are_found_when_a_shapefile_has_cut_them():
    for column in (
        *schema.TERRAIN,
        *schema.HAMMER,
        *schema.OTHER_CORRECTIONS,
        schema.COMPLETE_BOUGUER,
    ):
        assert one_row(True, **{column.name[:10]: 2.0}).read(column) == [2], column.name
    assert one_row(True, gravity_ug=35.0).read(schema.OBSERVED_GRAVITY) == [0.035]


def test_rival_columns_are_refused_only_if_they_differ():
    assert one_row(height=5, elevation=5).read(schema.HEIGHT) == [5]
    assert one_row(height_m=5, elevation=6).read(schema.HEIGHT) == [5]
    with pytest.raises(InputError, match="could be in any of the columns height, elevation"):
        one_row(height=5, elevation=6).read(schema.HEIGHT)


def test_an_impossible_value_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"t\.csv, line 2: height is '99999', but .* to 25,000 m"):
        one_row(height=99_999).read(schema.HEIGHT)


@given(st.text(max_size=20))
def test_any_heading_is_matched_or_not_without_an_error(heading):
    for column in schema.FIELDS.values():
        assert column.rank(heading) in (None, 0, 1, 2, 3, 4)


def test_station_keys():
    assert station_key("007") == station_key(7.0) == "7"
    assert station_key(" Straße  1") == station_key("STRASSE 1")
    assert station_key("A07") != station_key("A7")
