"""The manual's examples, as a reader would type them."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from tests import oracles
from tests.plugin.conftest import numbers
from tools.package import ROOT
from tools.profile import qgis_program

DOCS = ROOT / "docs"


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert found
    return "\n".join(found)


def test_commands(profile, tmp_path):
    shutil.copytree(DOCS / "examples", tmp_path / "examples")
    script = f'qgis_process() {{ {qgis_program("qgis_process")} "$@"; }}\n'
    for page in ("tutorial.md", "large-runs.md", "ground.md", "marine.md"):
        script += blocks(page, "sh")
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=profile.environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for name in re.findall(r"(?:OUTPUT\w*|REPORT|CHECKPOINT|:\w+)=(\S+)", script):
        assert (tmp_path / name).exists(), name
    for name in ("stations.gpkg", "steps.gpkg", "at-sea.gpkg"):
        assert numbers(tmp_path / name)["complete_bouguer_mgal"].max() == pytest.approx(5, abs=0.5)
    check_geology(tmp_path)
    check_buildings(tmp_path)


def check_geology(folder):
    """The example has one rock, so its basalt takes off too much, and its sandstone too little."""
    change = numbers(folder / "with-geology.gpkg")["tc_mgal"]
    change -= numbers(folder / "stations.gpkg")["tc_mgal"]
    assert change.min() < -2
    assert change.max() > 2
    assert np.median(np.abs(change)) < 0.2


def check_buildings(folder):
    """The simulated cavity is a sphere of 3 m radius, whose centre is 5 m deep."""
    found = numbers(folder / "no-buildings.gpkg")
    north, east = (axis.ravel() for axis in np.mgrid[-18:21:4, -30:3:4])
    distance = np.sqrt((east + 14) ** 2 + (north + 2) ** 2 + 5**2)
    cavity = oracles.G * -2000 * 4 / 3 * np.pi * 3**3 * 5 / distance**3
    assert np.std(found["simple_bouguer_mgal"] - cavity) > 0.015
    assert np.std(found["residual_mgal"] - cavity) < 0.0013  # the readings' noise is 0.001
    assert east[np.argmin(found["simple_bouguer_mgal"])] == east.max()
    assert np.argmin(found["residual_mgal"]) == np.argmin(cavity)


def test_scripts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("library.md", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(5, abs=0.5)
    assert (tmp_path / "map.tif").exists()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], link
