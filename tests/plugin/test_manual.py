"""The manual's examples, as a reader would type them."""

import re
import shutil
import subprocess

import pytest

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
    script += blocks("tutorial.md", "sh") + blocks("large-runs.md", "sh")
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
    for name in ("stations.gpkg", "steps.gpkg"):
        assert numbers(tmp_path / name)["complete_bouguer_mgal"].max() == pytest.approx(5, abs=0.5)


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
