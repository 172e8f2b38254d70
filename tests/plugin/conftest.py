import fcntl
import gc
import os
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
from qgis.core import (
    NULL,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

import gravity_tc
import gravity_tc_plugin
from gravity_tc.tides.longman import longman_tide
from tests.conftest import Log
from tests.downloads.mirror import Mirror, only_loopback
from tests.marine import simulate as sea
from tests.noise import simulate as quiet
from tests.plugin import everything
from tools.package import ROOT
from tools.profile import Profile

__all__ = ["only_loopback"]


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Also for a QGIS that is started from here: nothing is left in the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRAVITY_TC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    loaded = gravity_tc_plugin.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    # QGIS leaks the stack of a failed run, and a layer that outlives it crashes 3.40 on exit.
    QgsProject.instance().clear()
    for layer in [
        thing for thing in gc.get_objects() if type(thing) in (QgsRasterLayer, QgsVectorLayer)
    ]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture(autouse=True)
def _empty_project():
    yield
    QgsProject.instance().clear()


class Relay(QgsProcessingFeedback):
    def __init__(self, log):
        super().__init__()
        self.log = log
        self.progressChanged.connect(lambda percent: log.progress(percent / 100))

    def pushWarning(self, message):
        self.log.warn(message)

    def pushInfo(self, message):
        self.log.info(message)


@pytest.fixture
def run(log):
    """`processing.run`, with outputs in memory unless they are given."""

    def run_algorithm(name, feedback=None, **parameters):
        import processing

        given = {
            key: str(value) if hasattr(value, "is_file") else value
            for key, value in parameters.items()
        }
        given.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
        return processing.run(f"gravitytc:{name}", given, feedback=feedback or Relay(log))

    return run_algorithm


@pytest.fixture
def step(run, log, tmp_path, request):
    """Runs an algorithm, and gives the path of its output."""
    numbers = count()

    def run_step(name, **parameters):
        suffix = "tif" if name == "grid" else "gpkg"
        parameters["OUTPUT"] = tmp_path / f"{next(numbers)}.{suffix}"
        if not os.environ.get("GRAVITY_TC_PACKAGED"):
            run(name, **parameters)
            return parameters["OUTPUT"]
        done = request.getfixturevalue("profile").run(name, parameters)
        if done.returncode:
            raise QgsProcessingException(done.stdout)
        log.warnings += [line for line in done.stdout.splitlines() if "WARNING" in line]
        return parameters["OUTPUT"]

    return run_step


def table(layer):
    """A layer's, or a file's, columns by name."""
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    assert layer.isValid()
    rows = [
        [None if value == NULL else value for value in feature.attributes()]
        for feature in layer.getFeatures()
    ]
    return {name: [row[n] for row in rows] for n, name in enumerate(layer.fields().names())}


def numbers(layer):
    """The columns that hold numbers, as arrays."""
    found = {}
    for name, values in table(layer).items():
        with suppress(TypeError, ValueError):
            found[name] = np.array(values, dtype=float)
    return found


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    return gravity_tc.write_example(tmp_path_factory.mktemp("example"), Log())


@pytest.fixture(scope="session")
def dems(example):
    return {
        f"DEM_{zone}": str(getattr(example, f"dem_{zone.lower()}"))
        for zone in ("INNER", "MIDDLE", "OUTER")
    }


@pytest.fixture(scope="session")
def survey(example, dems):
    """The parameters of survey_to_map for the example."""
    return dems | {
        "INPUT": str(example.dump),
        "STATIONS": str(example.stations),
        "BASE_STATION": example.base_station,
        "BASE_GRAVITY": example.base_gravity,
    }


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    return Profile(tmp_path_factory.mktemp("profile"))


@pytest.fixture(scope="session")
def raw(tmp_path_factory):
    """A simulated .sgd file of two stations, 1 mGal apart."""
    records = quiet.noise("microseism", 60, 360, 1) + 3000 + np.repeat([0, 1, 0], 20)[:, None]
    clock = np.datetime64(quiet.START) + np.arange(60) * np.timedelta64(65, "s")
    path, tides = tmp_path_factory.mktemp("raw") / "day.sgd", longman_tide(clock, 37.5, 55.8)
    path.write_bytes(quiet.raw_file("<", records, np.repeat([1, 2, 1], 20), tides))
    return path


@pytest.fixture(scope="session")
def cruise(tmp_path_factory):
    path = tmp_path_factory.mktemp("cruise") / "cruise.dat"
    path.write_text(sea.laptop_text(sea.simulate_cruise().track))
    return path


@pytest.fixture(scope="session")
def open_sea():
    """The address of a server on this machine that has no land."""
    with Mirror(heights=lambda x, y: 0 * x - 100) as mirror:
        yield mirror.url


@pytest.fixture(scope="session")
def every_input(survey, raw, cruise, open_sea):
    series = raw.with_name("series.csv")
    values = np.random.default_rng(0).normal(0, 0.001, 5000)
    values[2000:2040] += 0.05
    np.savetxt(
        series, np.c_[np.arange(5000), values], delimiter=",", header="seconds,gravity", comments=""
    )
    ducts = ROOT / "docs" / "examples" / "ducts.geojson"
    files = {"survey": survey, "raw": raw, "cruise": cruise, "ducts": ducts, "series": series}
    return files | {"mirror": open_sea}


@pytest.fixture(scope="session")
def every_output(plugin, every_input, tmp_path_factory):
    """Made once for all of pytest's processes, so no test may change it."""
    home = tmp_path_factory.getbasetemp()
    home = home.parent if "PYTEST_XDIST_WORKER" in os.environ else home
    folder = home / "everything"
    with open(home / "everything.lock", "a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not os.fstat(lock.fileno()).st_size:
            folder.mkdir(exist_ok=True)
            everything.run_all(folder, everything.calls(folder, **every_input))
            lock.write("made")
    return folder
