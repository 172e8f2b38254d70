"""The layout that a sheet leaves in the project."""

import threading
import zipfile

import numpy as np
import pytest
from qgis.core import QgsLayoutExporter, QgsLayoutPoint, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QSize, QTimer

from tests.plugin import sheets
from tests.plugin.sheets import KEPT, hill, layouts, saved
from tests.plugin.test_desktop import on_the_desktop
from tests.plugin.test_sheet import stations

DOTS_PER_INCH = 60


def picture(layout):
    return sheets.pixels(QgsLayoutExporter(layout).renderPageToImage(0, QSize(), DOTS_PER_INCH))


def assert_looks_as(before, layout):
    """Only the contours' labels may move: QGIS places them anew each time."""
    changed = np.abs(picture(layout) - before).max(axis=2) > 30
    box = sheets.frame(layout.itemById("Map"))
    edges = np.array([box.top(), box.bottom(), box.left(), box.right()])
    top, bottom, left, right = (edges * DOTS_PER_INCH / 25.4).astype(int)
    assert changed[top:bottom, left:right].mean() < 0.04
    changed[top:bottom, left:right] = False
    assert changed.sum() < 20  # a saved project rounds the items' places


def groups():
    return [group.name() for group in QgsProject.instance().layerTreeRoot().children()]


@pytest.fixture
def keep(run, tmp_path, monkeypatch):
    monkeypatch.setattr("gravity_tc_plugin.sheet.page._DOTS_PER_INCH", DOTS_PER_INCH)

    def keep_sheet(values=None, output="sheet.png", **parameters):
        grid = saved(tmp_path / "a.tif", hill() if values is None else values)
        output = tmp_path / output if "." in output else output
        run("map_sheet", INPUT=grid, OUTPUT=output, TITLE="Hill", KEEP_LAYOUT=KEPT, **parameters)

    return keep_sheet


def test_a_script_leaves_nothing_in_the_project(run, tmp_path, monkeypatch):
    monkeypatch.setattr("qgis.utils.iface", object())
    project = QgsProject.instance()
    project.setDirty(False)
    run("map_sheet", INPUT=saved(tmp_path / "a.tif", hill()), OUTPUT=tmp_path / "a.pdf")
    assert (layouts(), project.mapLayers(), project.isDirty()) == ([], {}, False)
    assert {path.name for path in tmp_path.iterdir()} <= {"a.tif", "a.tif.aux.xml", "a.pdf"}


@pytest.mark.parametrize("name", ["project.qgz", "project.qgs"])
def test_the_layout_is_the_same_in_a_project_reopened_without_the_grid(keep, tmp_path, name):
    keep(STATIONS=stations(["used", "blunder"]))
    project = QgsProject.instance()
    before = picture(*layouts())
    assert project.write(str(tmp_path / name))
    project.clear()
    (tmp_path / "a.tif").unlink()
    assert project.read(str(tmp_path / name))
    assert [layer.isValid() for layer in project.mapLayers().values()] == [True] * 4
    assert not any(node.isVisible() for node in project.layerTreeRoot().findLayers())
    assert_looks_as(before, *layouts())


def test_a_rerun_replaces_only_a_layout_that_has_no_edits(keep, tmp_path):
    project = QgsProject.instance()
    keep()
    keep()
    assert (len(layouts()), groups(), len(project.mapLayers())) == (1, ["Sheet: Hill"], 3)

    (edited,) = layouts()
    edited.itemById("Title").attemptMove(QgsLayoutPoint(30, 8))
    before = picture(edited)
    keep(100 - hill())
    assert [layout.name() for layout in layouts()] == ["Hill", "Hill (2)"]
    assert_looks_as(before, edited)

    layouts()[1].itemById("Map").layers()[0].setLabelsEnabled(False)
    keep()
    layouts()[2].itemById("Map").layers()[0].setSubsetString("level > 0.5")
    keep()
    keep(output="other.png")
    assert groups() == ["Sheet: Hill", *(f"Sheet: Hill ({n})" for n in (2, 3, 4, 5))]

    project.removeAllMapLayers()
    keep(output="TEMPORARY_OUTPUT")
    keep(output="TEMPORARY_OUTPUT")
    assert len(layouts()) == 6
    project.write(str(tmp_path / "project.qgz"))
    with zipfile.ZipFile(tmp_path / "project.qgz") as archive:
        assert sum("gravitytc-sheet" in name for name in archive.namelist()) == 2


def test_a_copy_of_a_layout_keeps_its_layers(keep):
    keep()
    copy = QgsProject.instance().layoutManager().duplicateLayout(*layouts(), "Mine")
    before = picture(copy)
    keep(100 - hill())
    assert "Mine" in [layout.name() for layout in layouts()]
    assert_looks_as(before, copy)


def test_the_stated_scale_follows_a_zoom(keep):
    keep()
    (layout,) = layouts()
    layout.itemById("Map").setScale(12_500)
    layout.refresh()
    assert layout.itemById("Scale").currentText() == "Scale 1:12,500 on A4"


@pytest.mark.parametrize("is_blocked", [False, True])
def test_work_goes_to_the_main_thread_unless_that_is_blocked(monkeypatch, is_blocked):
    from gravity_tc_plugin.sheet import main_thread

    if is_blocked:
        monkeypatch.setattr(main_thread, "_SECONDS_TO_ANSWER", 0.05)
    seen = []

    def fail():
        seen.append(threading.current_thread())
        raise OSError("no room")

    def work():
        try:
            main_thread.on_main_thread(fail)
        except OSError as error:
            seen.append(str(error))

    worker = threading.Thread(target=work)
    loop = QEventLoop()
    timer = QTimer()

    def tick():
        if worker.ident is None:
            worker.start()
        if is_blocked:
            worker.join()
        if not worker.is_alive():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start(10)
    loop.exec()
    timer.stop()
    assert seen == [worker if is_blocked else threading.main_thread(), "no room"]


def test_on_the_desktop_a_dialog_or_a_model_keeps_its_layout(profile, tmp_path):
    grid = saved(tmp_path / "a.tif", hill())
    seen = on_the_desktop("sheets.py", profile, tmp_path, {"INPUT": grid})
    assert "Project > Layouts > From the dialog" in seen["log"]
    assert seen["layouts"] == ["From a model", "From the dialog"]
    assert seen["on the canvas"] == 0
    for name in ("dialog", "model", "script"):
        assert sheets.CREDIT in sheets.words(tmp_path / f"{name}.pdf")
