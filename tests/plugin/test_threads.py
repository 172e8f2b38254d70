"""Runs on a worker thread, as the toolbox makes them. No CRS may die with that thread."""

import gc
import threading
import time

import pytest
import qgis.core
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from tests.disks import contents
from tests.plugin import everything
from tests.plugin.conftest import numbers, table
from tests.plugin.test_land import memory_layer
from tests.plugin.test_outputs import shown, stations

TIED_TO_A_THREAD = (
    "QgsCoordinateReferenceSystem",
    "QgsCoordinateTransform",
    "QgsRasterLayer",
    "QgsVectorLayer",
    "QgsSingleBandPseudoColorRenderer",
    "QgsRuleBasedRenderer",
    "QgsTextFormat",
)


class Threaded:
    """The three phases of a run. The worker lives on, as in QGIS's pool, until `expire`."""

    def __init__(self, name, parameters):
        self.algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            f"gravitytc:{name}"
        )
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self.feedback = QgsProcessingFeedback()
        self.parameters = parameters
        self.error = None
        self._worked, self._expired = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        assert self.algorithm.prepare(parameters, self.context, self.feedback)

    def _work(self):
        try:
            self.algorithm.runPrepared(self.parameters, self.context, self.feedback)
        except QgsProcessingException as error:
            self.error = str(error)
        finally:
            self._worked.set()
        self._expired.wait()

    def work(self):
        self._thread.start()
        self._worked.wait()  # with no event loop, as a script's waitForFinished does

    def finish(self):
        assert self.error is None
        return self.algorithm.postProcess(self.context, self.feedback)

    def expire(self):
        self._expired.set()
        self._thread.join()
        time.sleep(0.1)  # C++ cleans up after Python has let go of the thread


def test_no_algorithm_makes_a_layer_or_a_crs_in_the_worker(
    every_input, every_output, tmp_path, monkeypatch
):
    made_in_worker = []
    for name in TIED_TO_A_THREAD:
        kind = getattr(qgis.core, name)

        def noting(self, *arguments, original=kind.__init__, name=name, **options):
            if threading.current_thread() is not threading.main_thread():
                made_in_worker.append(name)
            original(self, *arguments, **options)

        monkeypatch.setattr(kind, "__init__", noting)
    for name, given in everything.calls(tmp_path, **every_input).items():
        fast = {"ENGINE": 2, "TOLERANCE": 100} if "ENGINE" in given else {}
        run = Threaded(name, given | fast | everything.outputs(tmp_path, name))
        run.work()
        assert run.finish(), run.feedback.textLog()
        run.expire()
    assert made_in_worker == []
    assert {path.name for path in tmp_path.iterdir()} == {p.name for p in every_output.iterdir()}


@pytest.mark.parametrize(
    ("zone", "contours"),
    [(11, "TEMPORARY_OUTPUT"), (12, "c.gpkg"), (13, "c.shp"), (14, "c.gpkg|layername=c")],
)
def test_results_keep_their_crs_after_the_worker_expires(tmp_path, zone, contours):
    """Each case has a UTM zone that nothing has used before."""
    rows = [(f"Point ({6 * zone - 183 + n / 100} {-30 + n % 3 / 100})", n) for n in range(9)]
    outputs = {
        "OUTPUT": "TEMPORARY_OUTPUT",
        "OUTPUT_CONTOURS": str(tmp_path / contours) if "." in contours else contours,
    }
    run = Threaded(
        "grid",
        {"INPUT": memory_layer("Point", ["g:double"], rows, "EPSG:4326"), "FIELD": "g"}
        | {
            name: QgsProcessingOutputLayerDefinition(address, QgsProject.instance())
            for name, address in outputs.items()
        },
    )
    run.work()
    results = run.finish()
    assert set(run.context.layersToLoadOnCompletion()) == {results[name] for name in outputs}
    layers = [QgsProcessingUtils.mapLayerFromString(results[name], run.context) for name in outputs]
    crs = QgsCoordinateReferenceSystem(f"EPSG:{32700 + zone}")
    run.expire()
    for own in (crs, *(layer.crs() for layer in layers)):
        assert f"UTM zone {zone}S" in own.toWkt(own.WktVariant.WKT2_2019)


def test_the_input_can_be_removed_while_the_run_goes_on(tmp_path):
    layer = shown(stations())
    run = Threaded("reduce", {"INPUT": layer.id(), "OUTPUT": str(tmp_path / "a.gpkg")})
    QgsProject.instance().removeMapLayer(layer)
    run.work()
    assert len(table(run.finish()["OUTPUT"])["name"]) == 30
    run.expire()


def test_a_task_that_is_cancelled_as_it_ends_changes_nothing(tmp_path):
    (tmp_path / "a.gpkg").write_text("earlier")
    run = Threaded("reduce", {"INPUT": stations(), "OUTPUT": str(tmp_path / "a.gpkg")})
    run.work()
    run.expire()
    del run  # QGIS doesn't post-process it
    gc.collect()
    assert contents(tmp_path) == {"a.gpkg": b"earlier"}


def test_a_layer_that_is_edited_during_the_run_is_not_replaced(run, tmp_path):
    path = run("reduce", INPUT=stations(), OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    threaded = Threaded("reduce", {"INPUT": stations(count=5), "OUTPUT": path})
    threaded.work()
    layer = shown(QgsVectorLayer(path, "mine"))
    layer.startEditing()
    assert threaded.finish() == {}
    assert "mine is being edited" in threaded.feedback.textLog()
    layer.rollBack()
    threaded.expire()
    assert len(numbers(path)["gravity_mgal"]) == 30
