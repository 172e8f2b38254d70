"""The Help buttons, and the texts in another language."""

import json
import shutil
import subprocess
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl

from gravity_tc_plugin import manual, translation
from gravity_tc_plugin.algorithms.catalogue import ALGORITHMS
from gravity_tc_plugin.provider import GravityTcProvider
from tools.profile import Profile, qgis_program
from tools.translations import write_template


def page_at(address):
    url = QUrl(address)
    assert url.isLocalFile()
    assert not url.hasFragment()
    return Path(url.toLocalFile())


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda algorithm: algorithm.ID)
def test_from_a_checkout_each_algorithm_opens_its_own_page(algorithm):
    text = page_at(algorithm().helpUrl()).read_text(encoding="utf-8")
    assert f">{algorithm.TITLE}</h1>" in text, "make reference"
    assert all(f"<code>{one.name}</code>" in text for one in algorithm.PARAMETERS)


def test_the_manual_opens_at_a_page_or_else_at_its_first():
    with mock.patch.object(manual, "QDesktopServices") as desktop:
        for page in ((), ("tutorial",), ("lost",)):
            assert manual.open_manual(*page)
    opened = [page_at(call.args[0]).name for call in desktop.openUrl.call_args_list]
    assert opened == ["index.html", "tutorial.html", "index.html"]


@pytest.fixture(scope="module")
def bracketed(tmp_path_factory):
    """A compiled translation of the whole template, which puts each text in «»."""
    template = write_template(tmp_path_factory.mktemp("i18n") / "gravity_tc_de.ts")
    tree = ElementTree.parse(template)
    for message in tree.iter("message"):
        message.find("translation").text = f"«{message.findtext('source')}»"
        message.find("translation").attrib.clear()
    tree.write(template, encoding="utf-8")
    subprocess.run(
        [shutil.which("lrelease", path="/usr/lib/qt5/bin") or "lrelease", template], check=True
    )
    return template.with_suffix(".qm")


def texts_of(algorithm):
    yield from (algorithm.displayName(), algorithm.group(), algorithm.shortDescription())
    yield from algorithm.shortHelpString().splitlines()
    yield from (output.description() for output in algorithm.outputDefinitions())
    for parameter in algorithm.parameterDefinitions():
        yield from (parameter.description(), parameter.help())
        yield from parameter.options() if parameter.type() == "enum" else ()


@pytest.mark.parametrize(("locale", "is_translated"), [("de_CH", True), ("fr", False)])
def test_every_text_follows_the_locale(bracketed, monkeypatch, locale, is_translated):
    monkeypatch.setattr(translation, "FOLDER", bracketed.parent)
    monkeypatch.setattr(QgsApplication, "locale", lambda: locale)
    provider = GravityTcProvider()
    provider.load()
    try:
        texts = [text for algorithm in provider.algorithms() for text in texts_of(algorithm)]
    finally:
        provider.unload()
    assert len(texts) > 1000
    assert [text for text in texts if text.startswith("«") != is_translated] == []
    assert ("««Water»: «Sea water density, kg/m³»»" in texts) == is_translated
    assert translation.tr("Water") == "Water"


def test_the_zip_has_its_manual_and_takes_a_translation_in_an_awkward_folder(bracketed, tmp_path):
    profile = Profile(tmp_path / "Иван Петров #1 100%")
    (profile.plugin / "i18n").mkdir(exist_ok=True)
    shutil.copy(bracketed, profile.plugin / "i18n")
    done = subprocess.run(
        [qgis_program("qgis_process"), "--json", "help", "gravitytc:reduce"],
        env=profile.environment | {"LC_ALL": "", "LC_CTYPE": "C.UTF-8", "LANG": "de_DE.UTF-8"},
        capture_output=True,
        check=True,
    )
    described = json.loads(done.stdout)
    details = described["algorithm_details"]
    assert page_at(details["help_url"]) == profile.plugin / "help" / "algorithms" / "reduce.html"
    assert (details["id"], details["name"]) == ("gravitytc:reduce", "«Reduce to anomalies»")
    assert described["parameters"]["DENSITY"]["description"] == "«Rock density, kg/m³»"
