"""The algorithms' dialogs: their groups, their labels, and what they pass when left alone."""

import re
from itertools import groupby
from unittest import mock

import pytest
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QCheckBox, QDoubleSpinBox, QGroupBox, QLabel

from gravity_tc import InputError
from gravity_tc_plugin.algorithms.catalogue import ALGORITHMS
from gravity_tc_plugin.form import arrange
from gravity_tc_plugin.parameters import REPORT, Number, Output
from gravity_tc_plugin.run import Run
from gravity_tc_plugin.steps import Step
from tools import models
from tools.package import PLUGIN, ROOT

NAMES = [algorithm.ID for algorithm in ALGORITHMS]
SURVEY_STEPS = (
    "Readings, BLUE filter, Stations, Ties, Corrections, Rejection, Adjustment, DEMs, Terrain, "
    "Rock and ice, Water, Reduction, Isostasy, Uncertainty, Grid, Sheet"
).split(", ")
has_our_dialog = pytest.mark.skipif(Qgis.versionInt() >= 39900, reason="QGIS 4 makes its own")


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"gravitytc:{name}")


def inputs(made, advanced):
    return [
        one
        for one in made.parameterDefinitions()
        if not one.isDestination() and bool(one.flags() & one.Flag.FlagAdvanced) == advanced
    ]


def leading_words(made):
    return [one.description().rpartition(": ")[0] for one in inputs(made, advanced=True)]


@pytest.fixture
def open_dialog():
    opened = []

    def make(name):
        opened.append(algorithm(name).createCustomParametersWidget(None))
        return opened[-1]

    with mock.patch("processing.gui.ParametersPanel.iface", None):
        yield make
    for dialog in opened:
        sip.delete(dialog)


def test_inputs_are_ordered_by_step_and_otherwise_as_declared():
    declared = [
        REPORT,
        Number("FIRST", "First"),
        Number("CELL", "Cell", step=Step.GRID),
        Number("AFTER_CELL", "After"),
        Number("BASE", "Base", step=Step.TIES),
        Number("B", "Second", advanced=True, step=Step.GRID),
        Number("TILT", "Tilt", advanced=True, step=Step.REJECTION),
        Number("A", "Third", advanced=True, step=Step.GRID),
        Number("LOOSE", "Loose", advanced=True),
    ]
    assert [one.description() for one in arrange(declared).definitions()] == (
        "First, Base, Cell, After, Loose, Rejection: Tilt, Grid: Second, Grid: Third, Report"
    ).split(", ")


@pytest.mark.parametrize("name", NAMES)
def test_advanced_is_one_step_or_each_label_names_its_own(name):
    steps = [step for step, _ in groupby(leading_words(algorithm(name)))]
    in_order = [step.value for step in Step if step.value in steps]
    assert steps == [""] or steps == in_order, "Give each advanced parameter a step."


def test_survey_to_map_follows_the_work_and_shows_what_most_users_need():
    made = algorithm("survey_to_map")
    assert list(dict.fromkeys(leading_words(made)))[: len(SURVEY_STEPS)] == SURVEY_STEPS
    plain = " ".join(one.name() for one in inputs(made, advanced=False))
    assert "STATIONS STATIONS_CRS GEOID BASE_STATION" in plain
    assert "GNSS" in made.parameterDefinition("GEOID").description()


@pytest.mark.parametrize("declared", ALGORITHMS, ids=NAMES)
def test_labels_are_short_noun_phrases(declared):
    verbs = "Or|Don't|Keep|Leave|Find|Solve|Fit|Train|Use|Show|Draw|Add|Make|Correct|Measure"
    for parameter in declared.PARAMETERS:
        label = parameter.label
        assert not re.match(rf"({verbs}) |[a-z]", label), label
        assert not re.search(r"[:?]|\b(of|on|by|from|within|every|is|are)(,|$)", label), label
        assert len(label) <= 50, label
    labels = [one.description() for one in arrange(declared.PARAMETERS).definitions()]
    given = labels[: sum(not isinstance(one, Output) for one in declared.PARAMETERS)]
    assert len(set(given)) == len(given)


@has_our_dialog
def test_the_dialog_has_a_heading_over_each_step(open_dialog):
    dialog = open_dialog("survey_to_map")
    layout = dialog.findChild(QGroupBox, "grpAdvanced").layout()
    rows = [layout.itemAt(n).widget() for n in range(layout.count())]
    texts = [row.text() for row in rows if isinstance(row, (QLabel, QCheckBox))]
    headings = [row.text() for row in rows if row and row.objectName() == "stepHeading"]
    assert headings[: len(SURVEY_STEPS)] == SURVEY_STEPS
    assert texts[texts.index("Rejection") + 1] == "Largest tilt, arc seconds"
    assert not [text for text in texts if ":" in text or "optional" in text]
    assert not [box for box in dialog.findChildren(QCheckBox) if "optional" in box.text()]


def test_qgis_4_is_left_to_make_its_own_dialog():
    with mock.patch("gravity_tc_plugin.dialog.Qgis", versionInt=lambda: 40000):
        assert algorithm("grid").createCustomParametersWidget(None) is None


def values_read(made, given):
    """What the algorithm would make of each input that may be left out."""
    run = Run(made, given)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    run.enter(context, None)
    values = {}
    for parameter in made.PARAMETERS:
        if not (parameter.required or isinstance(parameter, Output)):
            try:
                values[parameter.name] = parameter.read(run)
            except InputError as error:
                values[parameter.name] = str(error)
    return values


@has_our_dialog
@pytest.mark.parametrize("name", NAMES)
def test_an_untouched_dialog_passes_the_defaults_of_a_script(name, open_dialog, example):
    """The project has a CRS, a raster and a layer with fields, which no box may take up unasked."""
    layer = QgsVectorLayer("Point?crs=EPSG:32735&field=height:double", "points", "memory")
    QgsProject.instance().addMapLayers([layer, QgsRasterLayer(str(example.dem_inner))])
    QgsProject.instance().setCrs(layer.crs())
    wrappers = open_dialog(name).mainWidget().wrappers
    given = {key: wrapper.parameterValue() for key, wrapper in wrappers.items()}
    assert values_read(algorithm(name), given) == values_read(algorithm(name), {})


@has_our_dialog
def test_number_boxes_keep_the_digits_that_matter_and_show_no_more(open_dialog):
    wrappers = open_dialog("survey_to_map").mainWidget().wrappers
    for name, value in {"BASE_GRAVITY": 978_612.4325, "SENSOR_OFFSET": -0.211}.items():
        wrappers[name].setParameterValue(value, QgsProcessingContext())
        assert wrappers[name].parameterValue() == value
    density = wrappers["DENSITY"].wrappedWidget()
    assert (density.findChild(QDoubleSpinBox) or density).decimals() == 1


@pytest.mark.parametrize("name", models.MODELS)
def test_the_shipped_model_shows_the_labels_of_today(name):
    def shown(model):
        both = (inputs(model, advanced) for advanced in (False, True))
        return [[(one.name(), one.description()) for one in own] for own in both]

    shipped = QgsProcessingModelAlgorithm()
    assert shipped.fromFile(str(ROOT / PLUGIN / "models" / f"{name}.model3"))
    assert shown(shipped) == shown(models.build(models.MODELS[name])), "python -m tools.models"
