"""Real desktop QGIS under Xvfb. With --basetemp, its screenshots are easy to find."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from qgis.core import QgsApplication

from tests.plugin import everything
from tests.plugin.conftest import numbers
from tools.package import write_zip
from tools.profile import qgis_program

# No news feed, version check or first-run questions.
SETTINGS = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[qgis]
checkVersion=false
[migration]
fileVersion=2
firstRunVersionFlag=40000
settings=true
style=true
[PythonPlugins]
processing=true
"""


def on_the_desktop(script, profile, tmp_path, given=None):
    """Start QGIS with a new profile, run a script of desktop/ in it, and return what that saw."""
    scripts = Path(__file__).with_name("desktop")
    (tmp_path / "given.json").write_text(json.dumps(given, default=str))
    settings = tmp_path / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    (settings / "QGIS3.ini").write_text(SETTINGS)
    write_zip(tmp_path / "plugin.zip")
    environment = profile.environment | {
        "QT_QPA_PLATFORM": "xcb",
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path),
        "DESKTOP_FOLDER": str(tmp_path),
        "PYTHONPATH": str(scripts),
        "LC_ALL": "C.UTF-8",
    }
    if script == "new_user.py":  # its two runs at once must also work with BLAS's own threads
        del environment["OPENBLAS_NUM_THREADS"]
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "timeout", "400"]
    command += [qgis_program("qgis"), "--nologo", "--noversioncheck"]
    command += ["--profiles-path", tmp_path, "--code", scripts / script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr

    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    return seen


def test_a_new_user_on_the_desktop(profile, tmp_path):
    seen = on_the_desktop("new_user.py", profile, tmp_path)
    ((group, layers),) = seen["shown"]
    assert (group, layers[0]) == ("Survey to map: survey", "Gravity stations")
    assert layers[-2:] == ["Shading", "Complete Bouguer anomaly, 2670 kg/m³"]
    assert seen["legend"][0] == "In mGal"
    assert all(entry.endswith(" mGal") for entry in seen["legend"][1:])
    assert seen["legend is open"]
    assert seen["in the grid's CRS"]
    assert "Cancelled" in seen["cancel"]["log"]
    assert not seen["cancel"]["written"]
    assert (seen["running"], seen["model"], seen["unloaded"]) == (2, 5, True)
    tc = {path.stem: numbers(path)["tc_mgal"] for path in tmp_path.glob("*.gpkg")}
    assert (tc["both0"] == tc["both1"]).all()
    assert tc["reloaded"] == pytest.approx(tc["both0"], abs=1e-5)
    assert tc["batch3000"].mean() > 1.4 * tc["batch2000"].mean()


def test_a_real_map_outlives_idle_threads_and_follows_a_rerun(profile, reference, tmp_path):
    survey = {
        "INPUT": reference / "data/cg5/roodeplaat.txt",
        "STATIONS": reference / "data/stations/roodeplaat.csv",
        "BASE_STATION": "88888",
        "BASE_GRAVITY": 978_600,
        "DEM_OUTER": reference / "data/dem/bushveld-1min.tif",
    }
    seen = on_the_desktop("real_survey.py", profile, tmp_path, survey)
    assert seen["project CRS"] == "EPSG:4326"
    assert seen["threads at first"] > 0
    assert seen["colours at first"] > 50
    assert seen["colours later"] > 50
    first, second = seen["reruns"]
    assert seen["pyramids"]
    assert second["colours"] > 50
    assert second["shown"] == first["shown"]
    assert [len(layers) for _, layers in first["shown"]] == [4]
    for name in ("pixel", "legend", "station"):
        assert second[name] - first[name] == pytest.approx(100, abs=0.1), name


def test_every_algorithm_in_batch_mode(profile, every_input, every_output, tmp_path):
    """One row has only the required outputs. Where there is a report, a second has them all."""
    rows = {}
    for name, given in everything.calls(every_output, **every_input).items():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"gravitytc:{name}")
        required = {part.name for part in algorithm.PARAMETERS if part.required}
        outputs = everything.outputs(tmp_path, name)
        given = given | ({"ENGINE": 2, "TOLERANCE": 100} if "ENGINE" in given else {})
        given = {key: value for key, value in given.items() if algorithm.parameterDefinition(key)}
        rows[name] = [given | {key: path for key, path in outputs.items() if key in required}]
        rows[name] += [given | outputs] if "REPORT" in outputs else []
    seen = on_the_desktop("batches.py", profile, tmp_path, rows)
    for name, own in rows.items():
        assert seen[name].count("correctly executed") == len(own), seen[name]
        assert "not correctly generated" not in seen[name]
        assert "wasn't set up" not in seen[name]
        written = {path for row in own for key, path in row.items() if key.startswith("OUTPUT")}
        count = sum(path.endswith((".gpkg", ".tif")) for path in filter(os.path.exists, written))
        shown = [layers for group, layers in seen[f"{name} shows"] if "Sheet" not in group]
        in_groups = [len(layers) - layers.count("Shading") for layers in shown]
        assert in_groups == ([count] if count else []), seen[f"{name} shows"]
    reports = {row["REPORT"] for own in rows.values() for row in own if "REPORT" in row}
    assert reports <= set(seen["reports"])
    assert all(Path(report).exists() for report in reports)
