"""The plugin on old Pythons. `make test-oldest` has no QGIS, so a stand-in takes its place."""

import ast
import dataclasses
import inspect
import subprocess
import sys
import zipfile
from unittest import mock

import numpy as np
import pytest

import gravity_tc
import gravity_tc_plugin
from gravity_tc.common import compat
from tools.package import PLUGIN, ROOT, write_zip

LOAD_WITH_A_STAND_IN = """
import importlib, pkgutil, sys, types
from unittest import mock

class Anything(type):
    def __getattr__(cls, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return mock.MagicMock()

class StandIn(types.ModuleType):
    __path__ = []
    def __getattr__(self, name):
        members = {"__init__": lambda *_, **__: None, "__getattr__": lambda *_: mock.MagicMock()}
        return Anything(name, (), members)

qt = [f"qgis.PyQt.{part}" for part in ("QtCore", "QtGui", "QtNetwork", "QtWidgets", "QtXml")]
for name in ["osgeo", "qgis", "qgis.core", "qgis.gui", "qgis.PyQt", *qt]:
    sys.modules[name] = StandIn(name)
sys.path[0] = sys.argv[1]
import gravity_tc_plugin
gravity_tc_plugin.classFactory(None).initProcessing()
for package in (gravity_tc_plugin, sys.modules["gravity_tc"]):
    assert package.__file__.startswith(sys.argv[1])
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
for algorithm in gravity_tc_plugin.algorithms.catalogue.ALGORITHMS:
    algorithm().initAlgorithm()
    print(algorithm.ID)
"""


def test_every_module_of_the_zip_loads_on_this_python(tmp_path):
    with zipfile.ZipFile(write_zip(tmp_path / "plugin.zip")) as archive:
        archive.extractall(tmp_path)
    command = [sys.executable, "-c", LOAD_WITH_A_STAND_IN, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "survey_to_map" in done.stdout.split()


def test_the_source_uses_nothing_that_python_3_9_or_numpy_1_20_lacks():
    """These slip past a syntax check. `make test-oldest` is the full test."""
    too_new = {"TypeAlias", "KW_ONLY", "pairwise", "NDArray", "strict", "kw_only", "slots"}
    for path in [*(ROOT / "core").rglob("*.py"), *(ROOT / PLUGIN).rglob("*.py")]:
        tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))
        words = {getattr(node, key, None) for node in ast.walk(tree) for key in ("name", "arg")}
        assert path.name == "compat.py" or not words & too_new, path


@pytest.mark.parametrize("name", ["__init__.py", "requirements.py"])
def test_the_refusal_loads_on_python_3_6(name):
    text = (ROOT / PLUGIN / name).read_text(encoding="utf-8")
    assert ast.parse(text, feature_version=(3, 6))
    assert "__future__" not in text


@pytest.mark.parametrize(
    ("target", "value", "found"),
    [
        ("sys.version_info", (3, 8, 10), "Python 3.8"),
        ("numpy.__version__", "1.19.5", "NumPy 1.19.5"),
    ],
)
def test_below_the_minimum_there_is_one_clear_message(capsys, target, value, found):
    iface = mock.Mock()
    with mock.patch(target, value):
        desktop, command_line = map(gravity_tc_plugin.classFactory, (iface, None))
    desktop.initProcessing()
    desktop.initGui()
    desktop.unload()
    command_line.initProcessing()
    ((_, message),) = [call.args for call in iface.messageBar().pushCritical.mock_calls]
    assert f"needs Python 3.9 and NumPy 1.20, or later ones, and this QGIS has {found}." in message
    assert capsys.readouterr().err == f"{message}\n"


def test_a_numba_that_is_too_old_is_left_alone(log):
    from gravity_tc.terrain.running.engine_choice import open_engine

    with mock.patch("importlib.metadata.version", return_value="0.50.1"):
        open_engine("auto", 1e6, 1.0, log).close()
    assert "NumPy" in log.notes[0]
    assert not log.warnings


@pytest.mark.parametrize("zip_equal", [compat.zip_equal, compat._zip_checking_lengths])
def test_zipping_refuses_unequal_lengths(zip_equal):
    assert list(zip_equal("ab", np.arange(2))) == [("a", 0), ("b", 1)]
    for sides in (("ab", "c"), ("a", "bc")):
        with pytest.raises(ValueError, match=r"shorter|longer|differ"):
            list(zip_equal(*sides))


def test_settings_are_taken_by_name_only():
    with pytest.raises(TypeError):
        gravity_tc.Reduction(2000)
    assert dataclasses.replace(gravity_tc.Reduction(), density=2000).density == 2000
    kinds = {part.kind for part in inspect.signature(gravity_tc.Reduction).parameters.values()}
    assert kinds == {inspect.Parameter.KEYWORD_ONLY}


def test_unwrapping_across_the_date_line():
    assert compat.unwrap(np.array([179.0, -179, -170, 178]), 360).tolist() == [179, 181, 190, 178]
