"""The review panel's session, with no desktop: its layers, its settings and its edits."""

import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from gravity_tc_plugin.review import session as session_module
from gravity_tc_plugin.review.editor import Editor
from gravity_tc_plugin.review.layers import holds_readings, why_read_only
from gravity_tc_plugin.review.plot.axes import Scale, number_ticks, time_ticks
from gravity_tc_plugin.review.record import PROPERTY, is_stale, record_of, set_stale
from gravity_tc_plugin.review.rerun import rerun_parameters
from gravity_tc_plugin.review.session import Session
from gravity_tc_plugin.review.wording import describe_reading, describe_settings, settings_caveat
from gravity_tc_plugin.review.worker import Worker
from gravity_tc_plugin.styles import is_shading
from tests.plugin.conftest import numbers, table

NOON_BASE = np.arange(48, 51)  # the rows of a set-up that every station of its day depends on


def settle(session):
    deadline = time.monotonic() + 60
    while session.is_busy:
        assert time.monotonic() < deadline
        QgsApplication.processEvents()
        time.sleep(0.002)
    return session


def gravity(session):
    assert settle(session).is_current, session.problem
    return session.adjusted.review.network.gravity_mgal.tolist()


@pytest.fixture
def review():
    worker = Worker()
    sessions = []

    def start(layer):
        sessions.append(Session(layer, worker))
        return settle(sessions[-1])

    yield start
    for session in sessions:
        session.close()
    worker.close()


@pytest.fixture
def released(tmp_path):
    """Two days of the simulated survey, with what release 0.1 made of them."""
    with zipfile.ZipFile(Path(__file__).with_name("released") / "files.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def load(algorithm, **parameters):
    """Run it as its dialog does. Returns the loaded layers by output."""
    import processing

    given = {name: str(own) if isinstance(own, Path) else own for name, own in parameters.items()}
    given.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    with mock.patch("processing.gui.Postprocessing.iface", None, create=True):  # a mere stand-in
        results = processing.runAndLoadResults(f"gravitytc:{algorithm}", given)
    return {
        name: layer
        for name, address in results.items()
        for layer in QgsProject.instance().mapLayers().values()
        if address in (layer.id(), layer.source().partition("|")[0]) and not is_shading(layer)
    }


def add(path):
    return QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), path.stem))


@pytest.fixture
def settings(released):
    return {
        "STATIONS": str(released / "stations.csv"),
        "BASE_STATION": "1000",
        "BASE_GRAVITY": 980_000,
    }


@pytest.fixture
def readings(released):
    return load("import_readings", INPUT=released / "survey.txt")["OUTPUT"]


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "a.gpkg", "a.shp", "a.csv"])
def test_saved_edits_repeat_in_the_algorithm(name, review, run, readings, settings, tmp_path):
    output = name if name.isupper() else tmp_path / name
    settings |= {"TIDE": 2, "DRIFT_DEGREE": 2, "INSTRUMENT_HEIGHT": 0.2}
    made = load("adjust_network", INPUT=readings, OUTPUT_READINGS=output, **settings)
    layer = made["OUTPUT_READINGS"]
    assert holds_readings(layer)
    assert not holds_readings(made["OUTPUT"])
    session = review(layer)
    first = gravity(session)
    assert first == pytest.approx(numbers(made["OUTPUT"])["gravity_mgal"], abs=1e-6)
    assert not session.results_are_stale()

    survey = session.survey
    editor = Editor(session)
    editor.reject_or_restore(NOON_BASE[:1])
    editor.toggle_tare(np.array([6]))
    editor.toggle_loop(np.array([170]))
    assert session.results_are_stale()  # at once, before the adjustment
    edited = gravity(session)
    assert edited != first
    assert session.survey is survey  # the layer wasn't read again
    assert len(session.adjusted.review.loops) == 3
    assert session.results_are_stale()

    editor.save()
    assert not layer.isEditable()
    assert gravity(session) == edited
    saved = layer if name.isupper() else str(output)
    again = run("adjust_network", INPUT=saved, **settings)["OUTPUT"]
    assert numbers(again)["gravity_mgal"].tolist() == edited


def test_only_use_tare_and_loop_are_edited_and_each_click_is_one_undo(review, readings):
    before = table(readings)
    session = review(readings)
    first = gravity(session)
    editor = Editor(session)
    editor.reject_or_restore(NOON_BASE)
    editor.toggle_tare(np.array([6]))
    editor.toggle_loop(np.array([170]))
    assert {name for name, own in table(readings).items() if own != before[name]} == {
        "use",
        "tare",
        "loop",
    }
    assert gravity(session) != first
    assert session.results_are_stale()
    for _ in range(3):
        editor.undo()
    assert table(readings) == before
    assert gravity(session) == first
    assert not session.results_are_stale()


@pytest.mark.parametrize("name", ["readings.gpkg", "adjusted_readings.gpkg"])
def test_a_layer_from_release_0_1_is_reviewed_with_its_marks(name, review, run, released):
    layer = add(released / name)
    session = review(layer)
    assert "default settings" in settings_caveat(session)
    rejected = np.flatnonzero(session.marks.use == 0)
    assert len(rejected) == 4
    Editor(session).reject_or_restore(rejected)
    assert not (session.marks.use == 0).any()
    expected = numbers(run("adjust_network", INPUT=layer)["OUTPUT"])["gravity_mgal"]
    assert gravity(session) == expected.tolist()


def test_survey_to_map_is_repeated_on_the_edited_layer(review, released, settings):
    made = load(
        "survey_to_map",
        INPUT=released / "survey.txt",
        OUTPUT_READINGS=released / "mine.gpkg",
        OUTPUT_GRID="TEMPORARY_OUTPUT",
        DENSITY=2400,
        STATIONS_CRS=QgsCoordinateReferenceSystem("EPSG:4326"),
        **settings,
    )
    layer = made["OUTPUT_READINGS"]
    session = review(layer)
    assert gravity(session) == pytest.approx(numbers(made["OUTPUT"])["gravity_mgal"], abs=1e-6)
    assert "Survey to map" in describe_settings(session)
    Editor(session).reject_or_restore(NOON_BASE)
    assert settle(session).results_are_stale()
    assert {made["OUTPUT"], made["OUTPUT_GRID"]} <= set(session.result_layers())

    algorithm, parameters = rerun_parameters(session.record, layer)
    was_stale = []
    again = load(algorithm.removeprefix("gravitytc:"), **parameters)["OUTPUT"]
    session.changed.connect(lambda: was_stale.append(session.results_are_stale()))
    assert numbers(again)["gravity_mgal"].tolist() == gravity(session)
    assert set(numbers(again)["bouguer_density"]) == {2400}
    assert session.stations_layer is again
    assert set(was_stale) == {False}  # not even while the new results are being compared


def test_the_record_outlasts_the_project_and_follows_its_layers(review, released, settings):
    layer = add(released / "readings.gpkg")
    ties = released / "ties.csv"
    ties.write_text("station,gravity_mgal\n1000,980000\n")
    load("adjust_network", INPUT=layer.id(), TIES=add(ties), OUTPUT=released / "out.gpkg")
    project = QgsProject.instance()
    project.write(str(released / "project.qgs"))
    project.clear()
    project.read(str(released / "project.qgs"))
    session = review(project.mapLayersByName("readings")[0])
    assert gravity(session)[0] == 980_000
    assert not session.results_are_stale()

    (tie_layer,) = project.mapLayersByName("ties")
    tie_layer.startEditing()
    tie_layer.changeAttributeValue(next(tie_layer.getFeatures()).id(), 1, "980001")
    assert gravity(session)[0] == 980_001
    assert session.results_are_stale()


def test_a_station_table_that_has_gone_is_an_error_and_no_guess(review, readings, settings):
    load("adjust_network", INPUT=readings, **settings)
    session = review(readings)
    path = Path(settings["STATIONS"])
    shutil.move(path, path.with_suffix(".bak"))
    Editor(session).reject_or_restore(NOON_BASE)
    assert "stations.csv can't be opened" in settle(session).problem
    assert session.adjusted is None
    shutil.move(path.with_suffix(".bak"), path)
    session.read_again()
    assert gravity(session)[0] == 980_000


def test_a_scratch_input_that_has_gone_is_not_mistaken_for_its_namesake(review, readings, settings):
    def scratch_copy():
        copy = QgsVectorLayer(settings["STATIONS"]).materialize(QgsFeatureRequest())
        copy.setName("places")
        return QgsProject.instance().addMapLayer(copy)

    places = scratch_copy()
    load("adjust_network", INPUT=readings, STATIONS=places)
    session = review(readings)
    assert session.is_current
    scratch_copy()
    QgsProject.instance().removeMapLayer(places)
    assert "places (no longer in the project)" in settle(session).problem


def test_a_run_on_selected_features_is_owned_up_to(review, readings):
    readings.selectByIds(list(range(1, 100)))
    load("adjust_network", INPUT=QgsProcessingFeatureSourceDefinition(readings.id(), True))
    assert "only some of the features of INPUT" in settings_caveat(review(readings))


@pytest.mark.parametrize("text", ["", "[]", "{", '{"version": 2, "algorithm": "adjust_network"}'])
def test_a_record_that_cannot_be_read_is_none(text, readings):
    readings.setCustomProperty(PROPERTY, text)
    assert record_of(readings) is None


def test_a_pasted_style_brings_no_record_along(readings, released, settings):
    load("adjust_network", INPUT=readings, **settings)
    assert record_of(readings).parameters["BASE_GRAVITY"] == 980_000
    other = add(released / "readings.gpkg")
    readings.saveNamedStyle(str(released / "style.qml"))
    other.loadNamedStyle(str(released / "style.qml"))
    assert other.customProperty(PROPERTY)
    assert record_of(other) is None


def test_an_unedited_copy_of_the_readings_does_not_call_the_results_current(readings):
    made = load("adjust_network", INPUT=readings, OUTPUT_READINGS="TEMPORARY_OUTPUT")
    set_stale(made["OUTPUT"], readings, True)
    set_stale(made["OUTPUT"], made["OUTPUT_READINGS"], False)
    assert is_stale(made["OUTPUT"])
    set_stale(made["OUTPUT"], readings, False)
    assert not is_stale(made["OUTPUT"])


def test_a_read_only_layer_is_shown_but_not_edited(review, run, readings, released):
    readings.setReadOnly(True)
    path = released / "readings.csv"
    run("import_readings", INPUT=released / "survey.txt", OUTPUT=path)
    text = QgsVectorLayer(f"{path.as_uri()}?type=csv&geomType=none", "text", "delimitedtext")
    for layer, cure in ((readings, "Project Properties"), (text, "Save a copy")):
        session = review(QgsProject.instance().addMapLayer(layer) or layer)
        refusals = []
        editor = Editor(session)
        editor.refused.connect(refusals.append)
        editor.reject_or_restore(NOON_BASE)
        assert refusals == [why_read_only(layer)]
        assert cure in refusals[0]
        assert session.is_current
        assert not layer.isEditable()


def test_edits_made_elsewhere_are_followed(review, run, readings):
    session = review(readings)
    index = readings.fields().indexOf
    readings.startEditing()
    readings.changeAttributeValue(5, index("use"), 2)
    assert "must be 1, 0 or empty" in settle(session).problem
    readings.undoStack().undo()
    readings.deleteFeature(2)
    readings.changeAttributeValue(8, index("station"), "<b>Гора</b>")
    QgsApplication.processEvents()
    readings.changeAttributeValue(50, index("use"), 0)  # perhaps while the layer is being read
    expected = numbers(run("adjust_network", INPUT=readings)["OUTPUT"])["gravity_mgal"]
    assert gravity(session) == expected.tolist()
    assert "&lt;b&gt;Гора" in describe_reading(session.adjusted.review, session.marks, 6)
    readings.rollBack()
    assert len(settle(session).survey.ids) == readings.featureCount()


def test_a_failed_adjustment_keeps_the_plot_so_that_it_can_be_undone(review, readings, settings):
    load("adjust_network", INPUT=readings, **settings)
    session = review(readings)
    first = gravity(session)
    at_base = session.adjusted.review.rows_at(np.array([0]))
    Editor(session).reject_or_restore(at_base)
    assert "Every reading at the base" in settle(session).problem
    assert not session.is_current
    assert session.results_are_stale()
    Editor(session).reject_or_restore(at_base)
    assert gravity(session) == first


def test_a_slow_survey_is_previewed_and_then_adjusted_in_full(review, run, readings, monkeypatch):
    monkeypatch.setattr(session_module, "_SLOW_SECONDS", 0)
    session = review(readings)
    previews = []
    session.changed.connect(lambda: session.is_provisional and previews.append(session.adjusted))
    Editor(session).reject_or_restore(NOON_BASE)
    expected = numbers(run("adjust_network", INPUT=readings)["OUTPUT"])["gravity_mgal"]
    assert gravity(session) == expected.tolist()
    assert previews[0].review.network.gravity_mgal == pytest.approx(expected, abs=1e-4)
    assert previews[0].changes.is_changed.any()


def test_the_provider_loads_none_of_the_panel():
    script = f"import sys; sys.path[:0] = {sys.path}\n"
    script += "import gravity_tc_plugin.plugin, gravity_tc_plugin.algorithms.catalogue\n"
    script += "print(*sys.modules)"
    command = [sys.executable, "-c", script]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    ours = ("gravity_tc_plugin.review.", "gravity_tc_plugin.desktop")
    assert [name for name in loaded if name.startswith(ours)] == ["gravity_tc_plugin.review.record"]


def test_ticks_are_round_and_a_midnight_has_its_date():
    assert [label for _, label in number_ticks(Scale(-0.013, 0.021, 100, 0), 25)] == [
        "−0.01",
        "0.00",
        "0.01",
        "0.02",
    ]
    assert len(number_ticks(Scale(4451, 4549, 30, 0), 25)) >= 2
    night = Scale(86_400 - 4000, 86_400 + 4000, 0, 200)
    assert [label for _, label in time_ticks(night, 60)] == ["23:00", "1970-01-02", "01:00"]
