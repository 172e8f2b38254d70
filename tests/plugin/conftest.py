import pytest
from qgis.core import NULL, QgsProcessingFeedback, QgsVectorLayer

import gravity_tc
import gravity_tc_plugin
from tests.conftest import Log
from tools.profile import Profile


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    loaded = gravity_tc_plugin.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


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


def table(layer):
    """A layer's, or a file's, columns by name."""
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    assert layer.isValid()
    rows = [
        [None if value == NULL else value for value in feature.attributes()]
        for feature in layer.getFeatures()
    ]
    return {name: [row[n] for row in rows] for n, name in enumerate(layer.fields().names())}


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
