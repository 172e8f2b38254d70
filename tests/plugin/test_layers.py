"""How results look when QGIS loads them, and what a rerun does to that."""

import re
import threading

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsColorRampShader,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtGui import QColor

from gravity_tc import Grid
from gravity_tc_plugin.algorithms.grid import MakeGrid
from gravity_tc_plugin.outputs.contours import contour_lines
from gravity_tc_plugin.outputs.legends import head_legends_of_opened_grids
from gravity_tc_plugin.styles import style_stations
from tests.plugin.conftest import numbers
from tests.plugin.looking import (
    Strict,
    draw,
    drawn_as,
    first_row,
    legend,
    load,
    named,
    no_desktop,
    panel,
)
from tests.plugin.test_land import UTM, memory_layer
from tests.plugin.test_outputs import stations

SCRATCH = "TEMPORARY_OUTPUT"
CELLS = (500_000, 50, 0, 5_005_000, 0, -50)


def to_grid(tmp_path, slope=1.0, density=2670, west=500_000):
    """The inputs of a quick grid, of a plane that rises eastwards by 3 mGal times `slope`."""
    x, y = np.random.default_rng(0).uniform(0, 3000, (2, 30)).tolist()
    rows = [
        (f"Point ({west + x[n]} {5e6 + y[n]})", f"Ж{n}", slope * x[n] / 1000 - 20, density)
        for n in range(30)
    ]
    fields = ["name:string", "complete_bouguer_mgal:double", "bouguer_density:double"]
    layer = memory_layer("Point", fields, rows, UTM)
    layer.setName("valley")
    files = {"OUTPUT": "anomaly.tif", "OUTPUT_CONTOURS": "contours.gpkg"}
    files["OUTPUT_RESIDUALS"] = "residuals.shp"
    outputs = {name: tmp_path / file if tmp_path else SCRATCH for name, file in files.items()}
    return {"INPUT": layer, "CELL_SIZE": 50, "SMOOTHING": 0} | outputs


def grid_group(density=2670, interval=0.25):
    grid = f"Complete Bouguer anomaly, {density} kg/m³"
    return ["Grid's residuals", f"Contours, every {interval} mGal", "Shading", grid]


@pytest.fixture
def bump(tmp_path):
    """Another program's grid: level at 0, with a round high in its middle."""
    profile = np.r_[np.zeros(30), np.hanning(40), np.zeros(30)]
    Grid(5 * np.outer(profile, profile), CELLS, UTM).save(tmp_path / "bump.tif")
    return tmp_path / "bump.tif"


def test_a_survey_loads_as_one_group_in_order(survey):
    given = {key: value for key, value in survey.items() if not key.startswith("DEM_")}
    ends = ("", "_GRID", "_CONTOURS", "_READINGS", "_TIES", "_RESIDUALS", "_SD")
    load("survey_to_map", **given, **{f"OUTPUT{end}": SCRATCH for end in ends})
    (group,) = panel()
    assert [re.sub("every .*", "", name) for name in group["Survey to map: survey"]] == [
        "Gravity stations",
        "[Grid's residuals]",
        "[Ties]",
        "Contours, ",
        "[Standard deviation of simple Bouguer anomaly, 2670 kg/m³]",
        "Shading",
        "Simple Bouguer anomaly, 2670 kg/m³",
        "Adjusted readings",
    ]
    row = first_row(named("Gravity stations"))
    assert list(row)[:3] == ["Station", "Simple Bouguer anomaly, mGal", "Free-air anomaly, mGal"]
    assert re.fullmatch(r"-?\d+\.\d{4}", row["Simple Bouguer anomaly, mGal"])
    assert drawn_as(named("Gravity stations"))[0] == ["Station", "Base"]
    readings = list(first_row(named("Adjusted readings")))
    assert readings[:5] == ["Station", "Time, UTC", "Use", "First after a tare", "Loop"]


def test_every_output_opens_later_in_a_style_of_its_own(every_output):
    """QGIS gives a layer without one a single symbol, in a random colour."""
    for path in every_output.glob("*.gpkg"):
        layer = QgsVectorLayer(str(path))
        assert next(iter(first_row(layer))) != "fid", path.name
        assert all(field.alias() for field in layer.fields() if "_" in field.name()), path.name
        if layer.isSpatial() and layer.renderer().type() == "singleSymbol":
            assert layer.renderer().symbol().color().saturation() == 0, path.name
        elif layer.isSpatial():
            assert all(drawn_as(layer)), path.name
    for path in every_output.glob("*.tif"):
        assert QgsRasterLayer(str(path)).renderer().type() == "singlebandpseudocolor"


def test_a_rerun_follows_the_new_values_and_adds_nothing(tmp_path):
    load("grid", **to_grid(tmp_path))
    assert panel() == [{"Grid: valley": grid_group()}]
    z_factor = named("Shading").renderer().zFactor()
    # What we made must still be known for ours in a project that was saved and opened.
    assert QgsProject.instance().write(str(tmp_path / "project.qgs"))
    assert QgsProject.instance().read(str(tmp_path / "project.qgs"))
    load("grid", **to_grid(tmp_path, slope=10, density=2200))
    assert panel() == [{"Grid: valley": grid_group(2200, 2.5)}]
    assert len(QgsProject.instance().mapLayers()) == 4
    assert named("Shading").renderer().zFactor() == pytest.approx(z_factor / 10, rel=0.05)
    assert named("Shading").dataProvider().isProviderResamplingEnabled()
    assert named("Complete").renderer().classificationMax() > 5
    assert legend(named("Contours")) == ["Contour", "Index, every 10 mGal"]
    assert {"−10.0 mGal", "−12.5"} <= draw([named("Contours")])[1]


def test_a_rerun_keeps_what_the_user_changed(tmp_path):
    load("grid", **to_grid(tmp_path))
    QgsProject.instance().layerTreeRoot().children()[0].setName("Final")
    contours = named("Contours")
    contours.renderer().rootRule().children()[0].symbol().setWidth(2)
    contours.setName("Lines")
    contours.setFieldAlias(1, "Mine")
    residuals = named("Grid's")
    residuals.setLabelsEnabled(False)
    columns = residuals.attributeTableConfig()
    columns.setColumnHidden(0, True)
    residuals.setAttributeTableConfig(columns)
    named("Shading").renderer().setZFactor(7)
    ramp = named("Complete").renderer().shader().rasterShaderFunction()
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(1, QColor("red"), "one")])

    load("grid", **to_grid(tmp_path, slope=10))
    assert panel() == [{"Final": ["Grid's residuals", "Lines", *grid_group()[2:]]}]
    assert contours.renderer().rootRule().children()[0].symbol().width() == 2
    assert contours.attributeAlias(1) == "Mine"
    assert not residuals.labelsEnabled()
    assert residuals.attributeTableConfig().columnHidden(0)
    assert named("Shading").renderer().zFactor() == 7
    assert named("Complete").renderer().legendSymbologyItems()[0][0] == "one"


def test_a_rerun_puts_back_a_removed_grid_and_unticks_old_scratch_layers(tmp_path):
    given = to_grid(tmp_path) | {"OUTPUT_CONTOURS": SCRATCH}
    load("grid", **given)
    QgsProject.instance().removeMapLayer(named("Complete"))
    load("grid", **given)
    expected = grid_group()
    expected.insert(2, f"[{expected[1]}]")
    assert panel() == [{"Grid: valley": expected}]


def test_the_users_names_are_kept(tmp_path):
    definition = QgsProcessingOutputLayerDefinition(str(tmp_path / "a.gpkg"))
    definition.destinationName = "Изолинии"
    given = to_grid(tmp_path) | {"OUTPUT": tmp_path / "north.tif", "OUTPUT_CONTOURS": definition}
    load("grid", **given)
    load("grid", **given)
    (group,) = panel()
    assert group["Grid: valley"][1::2] == ["Изолинии", f"{grid_group()[-1]} (north)"]


def test_a_new_map_unticks_only_the_labels_that_would_show_through_it():
    load("grid", **to_grid(None))
    load("grid", **to_grid(None, west=504_000))
    load("grid", **to_grid(None, density=2200))
    covered = [f"[{name}]" for name in grid_group()[:2]] + grid_group()[2:]
    assert panel() == [
        {"Grid: valley (3)": grid_group(2200)},
        {"Grid: valley (2)": grid_group()},
        {"Grid: valley": covered},
    ]


def test_filters_are_named_and_a_rerun_changes_the_legends_unit(bump, tmp_path):
    load("grid_filter", INPUT=bump, FILTER=1, OUTPUT=SCRATCH)
    load("grid_filter", INPUT=bump, FILTER=5, OUTPUT=tmp_path / "d.tif")
    assert legend(named("Total"))[0] == "In mGal/m"
    load("grid_filter", INPUT=bump, FILTER=8, OUTPUT=tmp_path / "d.tif")
    assert panel() == [
        {"Tilt angle: bump": ["Shading", "Tilt angle of bump (d)"]},
        {"Residual (degree 1): bump": ["Shading", "Residual (degree 1) of bump"]},
    ]
    heading, lowest, *_ = legend(named("Tilt"))
    assert (heading, lowest[0], lowest[-1]) == ("In degrees", "≤", "°")
    assert "0°" in legend(named("Tilt"))


def test_a_grid_that_is_opened_later_has_its_unit_over_its_legend(run, bump, tmp_path):
    path = run("grid_filter", INPUT=bump, FILTER=4, OUTPUT=tmp_path / "down.tif")["OUTPUT"]
    undo = head_legends_of_opened_grids()
    ours, other = QgsProject.instance().addMapLayers(
        [QgsRasterLayer(path), QgsRasterLayer(str(bump))]
    )
    undo()
    assert legend(ours)[0] == "In mGal/m"
    assert legend(other)[0].startswith("Band 1")


def test_the_map_has_the_legends_colours_and_is_lit_from_the_north_west(bump):
    load("grid_filter", INPUT=bump, FILTER=2, HEIGHT=0.001, OUTPUT=SCRATCH)
    grid = named("Upward")
    ramp = grid.renderer().shader().rasterShaderFunction()
    for label, colour in grid.renderer().legendSymbologyItems():
        value = float(label.strip("≤≥ mGal").replace("−", "-"))
        assert ramp.shade(value)[1:4] == pytest.approx(colour.getRgb()[:3], abs=1)
    plain = draw([grid], pixels=100)[0]
    shaded = draw([named("Shading"), grid], pixels=100)[0]

    def lighter(pixel):
        return (
            shaded.pixelColor(pixel, pixel).lightness() - plain.pixelColor(pixel, pixel).lightness()
        )

    assert abs(lighter(10)) <= 2
    assert lighter(43) > 8
    assert lighter(57) < -8


def test_very_small_values_have_contours():
    values = np.tile(np.arange(20) * 1e-8 + 5e-9, (20, 1))
    levels, lines = contour_lines(Grid(values, CELLS, UTM), 5e-8)
    assert levels.tolist() == [5e-8, 1e-7, 1.5e-7]
    assert lines[0][0] == pytest.approx(500_250)


def test_each_doubt_is_marked_and_only_those_that_occur_are_in_the_legend():
    fields = ["STN:string", "grid_status:string", "coverage:double", "tc_mgal:double"]
    cases = {
        ("used", 0.9, 1.0, 0): [],
        ("blunder", 1.0, 1.0, 1): ["Height far from the DEM's", "Blunder, left out of the grid"],
        ("used", 0.89, 1.0, 0): ["DEMs cover under 90 % of its terrain"],
        ("no value", 0.0, None, None): ["No value"],
    }
    rows = [(f"Point ({500_000 + 99 * n} 5e6)", f"[% {n} %]", *one) for n, one in enumerate(cases)]
    layer = memory_layer("Point", [*fields, "height_in_doubt:double"], rows, UTM)
    style_stations(QgsProject.instance().addMapLayer(layer))
    assert drawn_as(layer) == [["Station", *marks] for marks in cases.values()]
    assert len(legend(layer)) == 5
    assert draw([layer], layer.extent().buffered(99))[1] == {row[1] for row in rows}


def test_thousands_of_stations_are_named_only_from_near():
    places = np.random.default_rng(0).uniform(0, 50_000, (3000, 2)) + np.array([5e5, 5e6])
    rows = [
        (f"Point ({x} {y})", f"s{n}", "blunder" if n == 7 else "used")
        for n, (x, y) in enumerate(places)
    ]
    layer = memory_layer("Point", ["station:string", "grid_status:string"], rows, UTM)
    style_stations(layer)
    assert draw([layer])[1] == {"s7"}
    assert len(draw([layer], QgsRectangle(520_000, 5_020_000, 524_000, 5_024_000))[1]) > 8


def test_stations_without_a_grid_are_coloured_by_their_result():
    load("reduce", INPUT=stations(), DENSITY=2400, OUTPUT=SCRATCH)
    layer = named("Simple Bouguer anomaly at stations, 2400 kg/m³")
    for value, (label,) in zip(numbers(layer)["simple_bouguer_mgal"], drawn_as(layer)):
        limits = [float(text) for text in re.findall(r"-?[\d.]+", label.replace("−", "-"))]
        low, high = {"<": [-np.inf, *limits], "≥": [*limits, np.inf]}.get(
            label[0], limits or [0, 0]
        )
        assert label == "No value" if np.isnan(value) else low <= value < high
    assert list(first_row(layer))[:2] == ["name", "Simple Bouguer anomaly, mGal"]


def test_a_passing_signal_loads_ready_for_the_temporal_controller():
    load("moving_body", OUTPUT=SCRATCH)
    timing = named("Passing signal").temporalProperties()
    assert (timing.isActive(), timing.startField()) == (True, "time")


def test_values_as_they_are_shown_give_the_same_anomalies(run, every_output, log):
    """QGIS's form saves each of a feature's numbers as it shows it."""

    def as_shown(name):
        stored = QgsVectorLayer(str(every_output / name))
        layer = stored.materialize(QgsFeatureRequest())
        for index in range(layer.fields().count()):
            if decimals := stored.editorWidgetSetup(index).config().get("Precision"):
                known = (one for one in layer.getFeatures() if isinstance(one[index], float))
                rounded = {one.id(): {index: round(one[index], decimals)} for one in known}
                layer.dataProvider().changeAttributeValues(rounded)
        return layer

    found = run("reduce", INPUT=as_shown("terrain_correction.OUTPUT.gpkg"))["OUTPUT"]
    expected = numbers(every_output / "reduce.OUTPUT.gpkg")["complete_bouguer_mgal"]
    assert 0 < np.abs(numbers(found)["complete_bouguer_mgal"] - expected).max() < 0.0003
    assert not log.warnings


def test_a_style_file_is_ours_to_replace_until_the_user_saves_theirs(run, tmp_path):
    path = run("reduce", INPUT=stations(), OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    first = (tmp_path / "a.qml").read_bytes()
    run("reduce", INPUT=stations(980_700.0), OUTPUT=path)
    assert (tmp_path / "a.qml").read_bytes() != first
    layer = QgsVectorLayer(path)
    layer.setOpacity(0.3)
    layer.saveNamedStyle(str(tmp_path / "a.qml"))
    del layer
    load("reduce", INPUT=stations(), OUTPUT=path)
    assert named("Simple").opacity() == pytest.approx(0.3)


def test_a_layer_leaves_the_style_file_to_a_grid_of_the_same_name(run, tmp_path):
    run("reduce", INPUT=stations(), OUTPUT=tmp_path / "anomaly.gpkg")
    run("grid", **to_grid(tmp_path) | {"OUTPUT_CONTOURS": tmp_path / "anomaly.gpkg"})
    run("reduce", INPUT=stations(), OUTPUT=tmp_path / "anomaly.gpkg")
    assert QgsRasterLayer(str(tmp_path / "anomaly.tif")).renderer().type().endswith("pseudocolor")


def test_the_callback_comes_once_when_all_are_in_place(run, tmp_path, monkeypatch):
    calls = []
    execute = MakeGrid.execute

    def with_callback(self, run):
        run.delivery.when_loaded(lambda layers: calls.append((layers, panel())))
        execute(self, run)

    monkeypatch.setattr(MakeGrid, "execute", with_callback)
    load("grid", **to_grid(tmp_path))
    run("grid", **to_grid(tmp_path))
    load("grid", **to_grid(tmp_path))
    layers = {"OUTPUT": named("Complete"), "OUTPUT_CONTOURS": named("Contours")}
    layers["OUTPUT_RESIDUALS"] = named("Grid's")
    assert calls == 2 * [(layers, [{"Grid: valley": grid_group()}])]


def two_filters(bump):
    model = QgsProcessingModelAlgorithm("Edges", "Mine")
    source = Source.fromStaticValue(str(bump))
    for name, chosen in (("residual", 1), ("tilt", 8)):
        step = QgsProcessingModelChildAlgorithm("gravitytc:grid_filter")
        step.setChildId(name)
        step.addParameterSources("INPUT", [source])
        step.addParameterSources("FILTER", [Source.fromStaticValue(chosen)])
        output = QgsProcessingModelOutput(name, name)
        output.setChildId(name)
        output.setChildOutputName("OUTPUT")
        step.setModelOutputs({name: output})
        model.addChildAlgorithm(step)
        source = Source.fromChildOutput(name, "OUTPUT")
    model.updateDestinationParameters()
    return model


def test_a_model_in_the_background_loads_as_one_group_and_reruns(bump, tmp_path):
    from processing.gui.Postprocessing import handleAlgorithmResults

    model = two_filters(bump)
    files = {
        output.name(): QgsProcessingOutputLayerDefinition(
            str(tmp_path / f"{output.description()}.tif"), QgsProject.instance()
        )
        for output in model.destinationParameterDefinitions()
    }
    for _ in range(2):
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        feedback = Strict()
        task = QgsProcessingAlgRunnerTask(model, files, context, feedback)
        ended = threading.Event()
        task.executed.connect(lambda *_, ended=ended: ended.set())
        QgsApplication.taskManager().addTask(task)
        while not ended.wait(0.01):
            QgsApplication.processEvents()
        with no_desktop():
            handleAlgorithmResults(model, context, feedback)
        assert feedback.errors == []
        assert panel() == [{"Edges": ["Shading", "tilt", "Shading", "residual"]}]
