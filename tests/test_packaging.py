"""The plugin repository's rules for a zip, and the line between the library and QGIS."""

import ast
import configparser
import subprocess
import sys
import zipfile
from pathlib import Path, PurePosixPath

import pytest

import gravity_tc
from tools.package import PLUGIN, ROOT, write_zip


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(write_zip(tmp_path_factory.mktemp("zip") / "plugin.zip")) as opened:
        yield opened


def test_zip_holds_one_folder_of_text_and_pictures_with_no_tests(archive):
    paths = [PurePosixPath(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {PLUGIN}
    code = {path.suffix for path in paths if path.parts[1] not in ("help", "i18n")}
    assert code == {".py", ".svg", ".txt", ".model3", ""}
    manual = {path.suffix for path in paths if path.parts[1] == "help"}
    assert manual <= {".html", ".css", ".png", ".jpg", ".geojson", ".csv"}
    assert not [path for path in paths if any(p.startswith((".", "test")) for p in path.parts)]
    texts = [str(path) for path in paths if path.suffix not in (".png", ".jpg", ".qm")]
    assert all("\0" not in archive.read(name).decode("utf-8") for name in texts)
    assert sum(entry.compress_size for entry in archive.infolist()) < 20e6
    assert b"GNU GENERAL PUBLIC LICENSE" in archive.read(f"{PLUGIN}/LICENSE")


def test_a_bare_python_makes_the_same_zip_every_time(archive, tmp_path):
    script = "import sys, pathlib, tools.package as p; p.write_zip(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-ES", "-c", script, tmp_path / "a.zip"], cwd=ROOT, check=True)
    assert (tmp_path / "a.zip").read_bytes() == Path(archive.filename).read_bytes()


def test_metadata_is_complete(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read(f"{PLUGIN}/metadata.txt").decode())
    general = parser["general"]
    needed = "name description about author email homepage repository tracker tags license"
    assert all(general[key] for key in needed.split())
    assert general["version"] == gravity_tc.__version__
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert "supportsQt6" not in general
    assert f"{PLUGIN}/{general['icon']}" in archive.namelist()


def test_bandit_finds_nothing_in_the_zip(archive, tmp_path):
    archive.extractall(tmp_path)
    command = [sys.executable, "-m", "bandit", "-q", "--ignore-nosec", "-r", tmp_path / PLUGIN]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def imported(folder):
    names = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def test_library_has_no_qt_and_the_plugin_takes_qt_from_qgis():
    assert "numpy" in imported(ROOT / "core")
    assert not imported(ROOT / "core") & {"qgis", "PyQt5", "PyQt6", PLUGIN}
    assert not imported(ROOT / PLUGIN) & {"PyQt5", "PyQt6", "numba", "rasterio", "pyproj"}
