"""Coordinate files as people have them, kinds of height, and site grids. All are simulated."""

from functools import reduce
from operator import xor

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gravity_tc as gt
from gravity_tc.stations.points import longitude_latitude
from tests.conftest import Log

PLACES = [("A", 10.0, 50.0, 100), ("B", 10.01, 50.0, 110), ("C", 10.0, 50.01, 120)]


def rows(form):
    lines = (form.format(n=n, x=x, y=y, H=H, h=H + 47, ft=H / 0.3048) for n, x, y, H in PLACES)
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path, log):
    def read_text(text, **options):
        (tmp_path / "gps.txt").write_text(text, encoding="utf-8")
        return gt.read_stations(tmp_path / "gps.txt", feedback=log, **options).stations

    return read_text


@pytest.fixture
def geoid(tmp_path):
    gt.Grid(np.full((4, 4), 47.0), (8, 1, 0, 52, 0, -1), "EPSG:4326", "m").save(tmp_path / "n.tif")
    return tmp_path / "n.tif"


def assert_places(stations):
    assert stations.name.tolist() == ["A", "B", "C"]
    found = np.column_stack([stations.x, stations.y, stations.height])
    np.testing.assert_allclose(found, [place[1:] for place in PLACES], atol=1e-6)


BOTH_KINDS = [
    "Point Id,WGS84 Longitude [°],WGS84 Latitude [°],Ellip. Height [m],Ortho. Height [m]",
    "Point ID,Longitude (Global),Latitude (Global),Ellipsoid Height (Global),Elevation",
    "Name,WGS84 Longitude,WGS84 Latitude,WGS84 Ell.Height (m),Elevation (m)",
    "station,lon,lat,Height (WGS84),H",
    "station,lon,lat,h (m),H (m)",
    "Pt No,lon,lat,HAE,Height (NAVD88)",
]
ONLY_ELLIPSOIDAL = [
    "Name,Elevation,Longitude,Latitude,Ellipsoidal height\n" + rows("{n},{h},{x},{y},{h}"),
    "Name,Easting,Northing,Elevation,Lon,Lat,Ellipsoidal height\n" + rows("{n},,,,{x},{y},{h}"),
    "Name,Elevation,Lon,Lat,h_ell\n" + rows("{n},0,{x},{y},{h}"),
    "Name,Lon,Lat,Height (WGS84)\n" + rows("{n},{x},{y},{h}"),
    "Name,Lon,Lat,Height (m HAE)\n" + rows("{n},{x},{y},{h}"),
]


@pytest.mark.parametrize("header", BOTH_KINDS)
def test_each_kind_of_height_is_taken_when_it_is_needed(read, geoid, log, header):
    assert_places(read(header + "\n" + rows("{n},{x},{y},{h},{H}")))
    stations = read(header + "\n" + rows("{n},{x},{y},{h},{H}"), geoid=geoid)
    assert_places(stations)
    assert stations.geoid_m == pytest.approx(47)
    assert not log.warnings


@pytest.mark.parametrize("text", ONLY_ELLIPSOIDAL)
def test_ellipsoidal_heights_need_a_geoid(read, geoid, log, text):
    assert_places(read(text, geoid=geoid))
    assert not log.warnings
    read(text)
    assert log.warned("ellipsoidal heights", "GEOID")
    assert len(log.warnings) == 1


@pytest.mark.parametrize("heading", ["Orthometric height", "Elevation (m a.s.l.)", "height_msl"])
def test_a_geoid_is_not_taken_off_heights_above_sea_level(read, geoid, log, heading):
    assert_places(read(f"name,lon,lat,{heading}\n" + rows("{n},{x},{y},{H}"), geoid=geoid))
    assert log.warned("above sea level already", "GEOID")


@pytest.mark.parametrize("mark", [9999, -999, -9999, -99999, 1e25, -32768, -999.9])
@pytest.mark.parametrize("heading", ["height", "height (ft)"])
def test_no_data_heights_are_reported_and_not_used(read, log, mark, heading):
    stations = read(f"name,lon,lat,{heading}\n" + rows("{n},{x},{y},{H}") + f"D,10,50.02,{mark}")
    assert np.isnan(stations.height).tolist() == [False, False, False, True]
    assert log.warned("no-data", "(D)")


def test_a_height_among_its_like_is_no_mark(read, log):
    assert read("name,lon,lat,height\nA,1,5,999\nB,1,6,980\nC,1,7,940").height[0] == 999
    assert read("name,lon,lat,height\nA,1,5,-999\nB,1,6,-980").height[0] == -999
    assert not log.warnings


def test_units_of_coordinates_and_unknown_units(read, log):
    text = "name,Easting (km),Northing (km),height (cubits)\nA,500.5,5500,100\n"
    with pytest.raises(gt.InputError, match="'cubits' is no unit"):
        read(text, crs="EPSG:32632")
    stations = read(text, crs="EPSG:32632", columns={"height": "4"})
    assert (stations.x[0], stations.y[0]) == (500_500, 5_500_000)
    assert log.warned("'cubits' is no unit")


@pytest.mark.parametrize(
    "text",
    [
        "ID,lat,lon,ele,name\n" + rows("{h},{y},{x},{H},{n}"),
        "name,lon,lat,height_m\n,-,-,m\n" + rows("{n},{x},{y},{H}"),
        "X,Y,ele,name\n" + rows("{x},{y},{H},{n}"),
        "name,lon,Latitude (N/S),height\n" + rows("{n},{x} E,{y} N,{H}"),
        "name,lon,Latitude (S),height\n" + rows("{n},{x} E,{y} N,{H}"),
        rows("{n},{y}N,{x}E,{H}"),
        rows("{n} {y} N {x} E {H}"),
    ],
)
def test_other_exports(read, text):
    assert_places(read(text))


def test_hemispheres_in_columns_of_their_own(read):
    stations = read("name,lat,N/S,lon,E/W,height\nA,25.5,S,70.5,W,1\nB,1.5,N,70.5,W,1\n")
    assert (stations.x.tolist(), stations.y.tolist()) == ([-70.5, -70.5], [-25.5, 1.5])


@pytest.mark.parametrize(
    "text",
    [
        rows("{n} {x} {y} {H}"),
        rows("{n},{x},{y},{H},PEG"),
        rows("{n}\t{x}\t{y}\t{H}\t7"),
        rows("{n};{x};{y};{H}").replace(".", ","),
        rows("{n} {x} {y} {H}").replace(".", ","),
        rows("{x} {y} {H} {n}"),
        rows("{n} {x} {y} {H}").replace("110", "110 PEG"),
    ],
)
def test_a_list_with_no_header_says_which_order_it_took(read, log, text):
    assert_places(read(text))
    assert log.warned("no header", "X_COLUMN")
    assert len(log.warnings) == 1


def test_a_workbook_with_no_header(tmp_path, log):
    book = openpyxl.Workbook()
    for place in PLACES:
        book.active.append(place)
    book.save(tmp_path / "gps.xlsx")
    assert_places(gt.read_stations(tmp_path / "gps.xlsx", feedback=log).stations)


def test_evidence_or_numbers_settle_a_lists_order(read, log):
    assert_places(read(rows("{n} {y} {x} {H}"), columns={"x": "3", "y": "2"}))
    assert read("1,35.1234,139.5678,10\n2,35.1334,139.5778,12\n").x[0] == 139.5678
    for line in ("1,5539109.8,571666.4,100,PEG", "1,571666.4,5539109.8,100,PEG"):
        assert read(line, crs="EPSG:32632").x[0] == 571666.4
    assert not log.warnings


def test_swapped_easting_and_northing(read, log):
    assert read("name,x,y,z\n1,5539109.8,571666.4,100", crs="EPSG:32632").x[0] == 571666.4
    assert log.warned("swapped")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{x} {y} {H}"), "no column of station names. It starts: 10.0, 50.0, 100"),
        (rows("{n} 3 {x} {y} {H}"), "too many columns of numbers"),
        (rows("{n} {x} {y} {H}").replace(" 110", ""), "line 2: the row stops"),
        ("Punkt,Länge,Breite,Höhe\n" + rows("{n},{x},{y},{H}"), "the station. It has: Punkt, L"),
        (rows("{n} {x} {y}- {H}"), "column 3 can't be read as numbers"),
        ("name,lon,lat,height_m\n,deg,deg,ft\nA,1,2,3\n", "height_m is given a second unit, ft"),
        ("name,lat,height\nA,50,100\n", "lack the longitude. It has: name, lat, height"),
        ("name,x,y,z\n1,0,0,9\n2,5,0,9\n3,0,5,9\n", "metres of a site grid.*SITE_ORIGIN"),
        ("1 12.345 3.21 9\n2 17.351 3.305 9\n", "metres of a site grid"),
        ("name,x (m),y (m),z\n1,0.5,0.5,9\n", "aren't in degrees"),
        ("$GPGGA,080000,5000.0,N,01000.0,E,4,9,1,100,M,47,M,,\n", "no station names.*GGA"),
    ],
)
def test_a_refusal_names_what_this_file_lacks(read, text, message):
    with pytest.raises(gt.InputError, match=f"gps.txt.*{message}"):
        read(text)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\n"


def test_nmea_waypoints_take_the_heights_of_their_fixes(read, log):
    text = ""
    for name, x, y, height in PLACES:
        place = f"50{(y - 50) * 60:07.4f},N,010{(x - 10) * 60:07.4f},E"
        text += sentence(f"GNGGA,080000,{place},4,9,1,{height},M,47,M,,")
        text += sentence(f"GPWPL,{place},{name}")
    assert_places(read(text))
    assert not log.warnings
    assert np.isnan(read(text.replace(",110,", ",170,")).height[1])
    assert log.warned("damaged", "lines 3")


@given(st.data())
def test_damaged_lists_give_only_our_error(tmp_path, data):
    nmea = "A $GPGGA,080000,5000.0,N,01000.0,E,4,9,1,100,M,47,M,,\n$GPWPL,5000.0,N,01000.0,E,B\n"
    text = data.draw(st.sampled_from([rows("{n} {x} {y} {H}"), rows("{n},{x},{y},{H},P"), nmea]))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text("019.,;°'\"-\n eNS$*#", max_size=6))
        text = text[:start] + patch + text[start + data.draw(st.integers(0, 8)) :]
    (tmp_path / "gps.txt").write_text(text, encoding="utf-8")
    try:
        stations = gt.read_stations(tmp_path / "gps.txt", feedback=Log()).stations
    except gt.InputError as error:
        assert "gps.txt" in str(error)  # noqa: PT017
    else:
        assert not (np.abs(stations.y) > 90).any()


@pytest.mark.parametrize("bearing", [0, 30, 45, 90, 180, 225, 270, -20])
@pytest.mark.parametrize("origin", [(28.36, -25.62), (-179.9, 0), (15, 78)])
def test_a_site_grid_has_its_origin_bearing_and_scale(backend, origin, bearing):
    geodesic = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    site = gt.site_grid_crs(*origin, bearing, x=1000, y=2000)
    found = longitude_latitude(gt.Stations([1000, 1000, 1500], [2000, 2500, 2000], crs=site))
    start = [np.full(3, value) for value in origin]
    expected = geodesic.fwd(*start, bearing + np.array([0, 0, 90]), np.array([0, 500, 500]))
    np.testing.assert_allclose(found, expected[:2], atol=1e-8, rtol=0)
