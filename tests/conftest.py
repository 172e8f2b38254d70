import gc
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gravity_tc import Feedback
from gravity_tc.geo import backend as backends

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


SLOWEST_FILES = (
    "test_desktop.py",
    "test_mistakes.py",
    "test_stock.py",
    "test_manual.py",
    "test_review_desktop.py",
)


def pytest_configure():
    """For the workers and subprocesses, since idle BLAS threads spin and waste the other core."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """Each file runs whole in one process, so a slow one at the end would leave the other idle."""
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", str(report.longrepr)
    return report


@pytest.fixture(scope="session", autouse=True)
def _close_rasters_before_qgis(request):
    """One that a traceback still holds would be freed twice once QGIS has shut GDAL down."""
    if find_spec("pytest_qgis"):
        request.getfixturevalue("qgis_app")
    yield
    gc.collect()


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("GRAVITY_TC_REFERENCE")
    if not folder:
        pytest.skip("GRAVITY_TC_REFERENCE doesn't name a folder of reference data")
    return Path(folder)


class Log(Feedback):
    def __init__(self):
        self.warnings, self.notes, self.fractions = [], [], []

    def warn(self, message):
        self.warnings.append(message)

    def info(self, message):
        self.notes.append(message)

    def progress(self, fraction):
        self.fractions.append(fraction)

    def warned(self, *words):
        return any(all(word in warning for word in words) for warning in self.warnings)


@pytest.fixture
def log():
    return Log()


@pytest.fixture(autouse=True)
def _library_outside_qgis(request, monkeypatch):
    """pytest-qgis imports QGIS for every test, but the library's own tests stand for a script."""
    if "plugin" not in request.path.parts[-2:-1]:
        monkeypatch.setattr(backends, "inside_qgis", lambda: False)


@pytest.fixture(params=["rasterio", "gdal"])
def backend(request, monkeypatch):
    pytest.importorskip({"gdal": "osgeo"}.get(request.param, request.param))
    monkeypatch.setattr(backends, "inside_qgis", lambda: request.param == "gdal")
