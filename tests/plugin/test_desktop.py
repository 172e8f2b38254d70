"""Real desktop QGIS under Xvfb. With --basetemp, its screenshots are easy to find."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.plugin.conftest import numbers
from tools.package import write_zip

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


def test_a_new_user_on_the_desktop(profile, tmp_path):
    settings = tmp_path / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    (settings / "QGIS3.ini").write_text(SETTINGS)
    write_zip(tmp_path / "plugin.zip")
    environment = profile.environment | {
        "QT_QPA_PLATFORM": "xcb",
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path),
        "DESKTOP_FOLDER": str(tmp_path),
        "LC_ALL": "C.UTF-8",
    }
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "timeout", "240"]
    command += [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck"]
    command += ["--profiles-path", tmp_path, "--code", Path(__file__).with_name("desktop_user.py")]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr

    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert "singlebandpseudocolor" in seen["layers"].values()
    assert "Cancelled" in seen["cancel"]["log"]
    assert not seen["cancel"]["written"]
    assert (seen["running"], seen["model"], seen["unloaded"]) == (2, 5, True)
    tc = {path.stem: numbers(path)["tc_mgal"] for path in tmp_path.glob("*.gpkg")}
    assert (tc["both0"] == tc["both1"]).all()
    assert tc["reloaded"] == pytest.approx(tc["both0"], abs=1e-5)
    assert tc["batch3000"].mean() > 1.4 * tc["batch2000"].mean()
