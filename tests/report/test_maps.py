"""What the reports' maps draw, read back from their axes and pixels. The data are simulated."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import gravity_tc as gt
from gravity_tc.common.record import Record
from gravity_tc.maps import colour_scale, scale_kind
from gravity_tc.report import write_grid_report
from gravity_tc.report.grid_map import add_grid_map
from gravity_tc.report.section import Section
from tests.conftest import Log
from tests.grounds import local_stations
from tests.report.test_pages import OPENING, sections

UTM = "EPSG:32630"


class Drawn(Section):
    """Keeps the last figure, drawn, in place of its picture."""

    def figure(self, caption, draw, size=(9, 4)):
        self.caption = caption
        figure = Figure(figsize=size)
        canvas = FigureCanvasAgg(figure)
        draw(figure)
        canvas.draw()
        self.pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)
        self.axes = figure.axes[0]
        self.bar = self.axes.child_axes[0]

    def colour(self, axes, x, y):
        column, row = axes.transData.transform((x, y)).astype(int)
        return self.pixels[row, column]


def drawn(values, cell=10, south_up=False, **settings):
    rows = len(values)
    transform = (500_000, cell, 0, 6_000_000 + rows * cell, 0, -cell)
    if south_up:
        values = values[::-1]
        transform = (500_000, cell, 0, 6_000_000, 0, cell)
    grid = gt.Grid(values, transform, UTM, settings=settings)
    section = Drawn()
    add_grid_map(section, grid, "$x^{$", "")
    return section, colour_scale(values, scale_kind(grid))


def as_bytes(colour):
    return pytest.approx(list(bytes.fromhex(colour[1:])), abs=6)


def cone():
    north, east = np.mgrid[20:-20:41j, -20:20:41j]
    return np.maximum(15 - np.hypot(east, north), 0) ** 2


@pytest.mark.parametrize("south_up", [False, True])
@pytest.mark.parametrize("field", ["anomaly", "residual"])
def test_level_ground_has_the_layers_colour_in_its_true_place(field, south_up):
    terraces = np.kron([[7.0, -3.0], [1.0, np.nan]], np.ones((20, 20)))
    found, scale = drawn(terraces, south_up=south_up, field=field)
    for east, north, value in ((100, 300, 7), (300, 300, -3), (100, 100, 1)):
        colour = found.colour(found.axes, 500_000 + east, 6_000_000 + north)
        assert colour.tolist() == as_bytes(scale.colour_at(value))
    assert (
        found.colour(found.axes, 500_300, 6_000_100).tolist()
        == [211 if field == "residual" else 255] * 3
    )


def test_each_label_of_the_bar_is_beside_its_own_colour():
    found, scale = drawn(cone())
    labels = [label.get_text() for label in found.bar.get_yticklabels()]
    assert len(labels) > 4
    for place, label in list(zip(found.bar.get_yticks(), labels))[1:-1]:
        colour = found.colour(found.bar, 0.4, place)
        assert colour.tolist() == as_bytes(scale.colour_at(float(label)))


def test_the_light_is_from_the_north_west():
    found, _ = drawn(cone())
    lit = found.colour(found.axes, 500_205 - 70, 6_000_205 + 70)
    shadowed = found.colour(found.axes, 500_205 + 70, 6_000_205 - 70)
    assert lit.sum() > shadowed.sum() + 60


def test_each_contours_label_stands_where_the_grid_has_that_value():
    found, _ = drawn(cone())
    assert len(found.axes.texts) >= 3
    for label in found.axes.texts:
        east, north = (np.array(label.get_position()) - (500_205, 6_000_205)) / 10
        value = (15 - np.hypot(east, north)) ** 2
        assert float(label.get_text()) == pytest.approx(value, abs=0.6)


@pytest.mark.parametrize(("cell", "unit", "west"), [(1, "m", "500000"), (1000, "km", "500")])
def test_a_small_site_is_in_metres(cell, unit, west):
    found, _ = drawn(cone(), cell)
    assert found.axes.get_xlabel() == f"Easting, {unit}"
    assert west in [label.get_text() for label in found.axes.get_xticklabels()]


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (2, 900)])
@pytest.mark.parametrize("slope", [0, 1])
def test_thin_and_level_grids_have_a_map(shape, slope):
    found, _ = drawn(979_000 + slope * np.arange(np.prod(shape), dtype=float).reshape(shape))
    assert found.axes.get_xlim() == pytest.approx((500_000, 500_000 + 10 * shape[1]))
    assert found.axes.get_ylim() == pytest.approx((6_000_000, 6_000_000 + 10 * shape[0]))


def test_a_traverse_leads_with_its_profile_and_has_its_map_among_the_details(tmp_path):
    along = np.arange(0.0, 500, 25)
    values = np.sin(along / 100)
    record = Record(Log())
    gridded = gt.grid(local_stations(along, along / 2, 100), values, feedback=record)
    write_grid_report(tmp_path / "report.html", gridded, "g", {}, record, values)
    found = sections(tmp_path / "report.html")
    assert found[OPENING].count("<img") == found["Map"].count("<img") == 1
    assert "along 531 m" in found[OPENING]
    assert list(found).index("Map") > list(found).index("What was assumed")
