import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError, read_stations, read_ties
from gravity_tc.stations.points import longitude_latitude
from gravity_tc.tables.names import station_name
from gravity_tc.tables.values import parse_angle, parse_number
from tests.conftest import Log

CLEAN = "station,longitude,latitude,height\n7,28.5,-25.625,1244.059\nGmünd,28.75,-25.5,980.5\n"


@pytest.fixture
def read(tmp_path, log):
    def read_text(text, **options):
        (tmp_path / "gps.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_stations(tmp_path / "gps.csv", feedback=log, **options).stations

    return read_text


def assert_clean(stations):
    assert stations.name.tolist() == ["7", "Gmünd"]
    expected = [[28.5, 28.75], [-25.625, -25.5], [1244.059, 980.5]]
    np.testing.assert_allclose([stations.x, stations.y, stations.height], expected, atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "GPS survey, June\n,,,\n" + CLEAN.replace("\nG", "\n\n,,,\nG").replace("\n", "\r\n"),
        CLEAN.replace(
            "station,longitude,latitude,height", " Station ID , LON (deg),Lat,Elevation [m]"
        ),
        CLEAN.replace("7,28.5,", "007,28.5,"),
        CLEAN.replace("7,28.5,", "7.0,28.5,").replace("-", "−"),
        'name,lon,lat,z\n7,"28,5","-25,625","1.244,059"\nGmünd,"28,75","-25,5","980,5"\n',
        CLEAN.replace("1244.059", '"1,244.059"'),
        "station;lon;lat;elev\n7;28°30'00\"E;25°37'30\"S;1244.059\nGmünd;E28 45.0;S 25 "
        "30.0;980.5\n",
        "station,longitude,Latitude (S),height\n7,28:30,25.625,1244.059\nGmünd,28.75,25.5,980.5\n",
        CLEAN.replace("height", "height_ft")
        .replace("1244.059", "4081.558399")
        .replace("980.5", "3216.863517"),
        CLEAN.replace("t\n", "t\n,deg,deg,(ft)\n")
        .replace("1244.059", "4081.558399")
        .replace("980.5", "3216.863517"),
        CLEAN.replace("1244.059", "1244.059 m")
        .replace("980.5", "3216.863517 ft")
        .replace("28.5", "２８．５"),
        "id,station,lat,lon,ellipsoid_height,height\n1,7,-25.625,28.5,1270,1244.059\n2,Gmünd,-25.5,28.75,1006,980.5\n",
    ],
    ids=lambda text: str(len(text)),
)
def test_tables_as_people_save_them(read, text):
    assert_clean(read(text))


def test_workbook_with_a_title_and_another_sheet(tmp_path, backend, log):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("GPS")
    for row in (
        ["June"],
        [],
        ["Station", "Longitude", "Latitude", "Height"],
        [7, 28.5, -25.625, 1244.059],
        [],
        ["Gmünd", "28,75", -25.5, 980.5],
    ):
        sheet.append(row)
    book.save(tmp_path / "gps.xlsx")
    assert_clean(read_stations(tmp_path / "gps.xlsx", feedback=log).stations)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "gps.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.xlsx.*workbook"):
        read_stations(tmp_path / "cut.xlsx")


def test_projected_coordinates_need_their_crs(read):
    text = "station,easting,northing,height\n1,500000,10000000,5\n"
    assert np.ravel(longitude_latitude(read(text, crs="EPSG:32735"))) == pytest.approx([27, 0])
    with pytest.raises(InputError, match="Give the stations' CRS"):
        read(text)


def test_columns_can_be_chosen(read):
    text = CLEAN.replace("station,longitude,latitude,height", "Punkt,Länge,Breite,Höhe")
    assert_clean(
        read(text, columns={"station": "punkt", "x": "Länge", "y": "Breite", "height": "Höhe"})
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("height", "height,elevation")
            .replace("9\n", "9,1\n")
            .replace("5\n", "5,1\n"),
            "height, elevation",
        ),
        (CLEAN.replace("1244.059", '"1,244"'), "line 2.*decimal or a number of thousands"),
        (CLEAN.replace("980.5", "98O.5"), "line 3: height is '98O.5'"),
        (CLEAN.replace("28.75", "28,75"), "line 3: the row has 5 columns"),
        (CLEAN[:-12], "line 3: the row stops after 3 of 4"),
        (CLEAN.replace("-25.5", "125.5"), "line 3.*swapped"),
        (CLEAN.replace("-25.5", "25 75.0 S"), "impossible minutes"),
        (CLEAN.replace("-25.5", "25.5E"), "N and S"),
        (CLEAN.replace("7,28.5", '"7,28.5'), "line 2.*quote"),
        ("Notes on the survey\n", "It starts: 'Notes.*Add a header"),
        ("station,height\n1,2\n", "coordinates"),
    ],
)
def test_anything_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=f"gps.csv.*{message}"):
        read(text)


@given(st.data())
def test_damaged_tables_give_only_our_error(tmp_path, data):
    damaged = bytearray(CLEAN.encode())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(damaged) - 1))
        patch = data.draw(
            st.binary(max_size=3) | st.text("019.,;°'\"-\n eNS", max_size=8).map(str.encode)
        )
        damaged[start : start + data.draw(st.integers(0, 8))] = patch
    (tmp_path / "gps.csv").write_bytes(damaged)
    try:
        stations = read_stations(tmp_path / "gps.csv", feedback=Log()).stations
    except InputError as error:
        assert "gps.csv" in str(error)  # noqa: PT017
    else:
        assert not (np.abs(stations.y) > 90).any()


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "_.", "_,"]))
def test_numbers_in_any_locale(tenths_of_milli, marks):
    value = tenths_of_milli / 10_000
    text = f"{value:,.4f}".translate(str.maketrans(",.", marks)).replace("_", "")
    assert parse_number(text) == pytest.approx(value)


@given(
    st.integers(0, 89),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(["{d}°{m}'{s}\"S", "-{d} {m} {s}", "S{d}:{m}:{s}", "{d}d{m}m{s}sS"]),
)
def test_degrees_minutes_and_seconds(degrees, minutes, tenths, form):
    text = form.format(d=degrees, m=minutes, s=tenths / 10)
    assert parse_angle(text, "NS") == pytest.approx(-(degrees + minutes / 60 + tenths / 36_000))


def test_station_names():
    names = ["7", "007", "7.0", 7.0, "51.10", "0", "0.0", "100", "1e3", "A07", " b  1 "]
    assert list(map(station_name, names)) == [
        "7",
        "7",
        "7",
        "7",
        "51.1",
        "0",
        "0",
        "100",
        "1e3",
        "A07",
        "b 1",
    ]


def test_ties_in_mgal_or_microgal(tmp_path):
    for text in (
        "station,gravity,sd\nA,980123.456,0.004\n",
        "Site;g (µGal);sigma\nA;980123456;4\n",
        "name,gravity_mgal,sd_ugal\nA,980123.456,4\n",
    ):
        (tmp_path / "ties.csv").write_text(text)
        tie = read_ties(tmp_path / "ties.csv")["A"]
        assert (tie.gravity, tie.sd) == pytest.approx((980_123.456, 0.004), abs=1e-9)


def test_a_row_of_dashes_is_no_station(tmp_path):
    (tmp_path / "gps.csv").write_text("station,lon,lat,height\n,-,-,-\nA,10,50,100\n")
    assert list(read_stations(tmp_path / "gps.csv").stations.name) == ["A"]
