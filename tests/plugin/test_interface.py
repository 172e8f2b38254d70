"""What scripts and saved models rely on. interface.json may grow, but nothing in it may change.

After adding to the interface, record it with: GRAVITY_TC_PIN=1 pytest
tests/plugin/test_interface.py
"""

import dataclasses
import inspect
import json
import os
import re
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsVectorLayer

import gravity_tc
from gravity_tc.tables import cut_name
from tests.plugin.conftest import numbers
from tools import reference
from tools.package import ROOT

PINNED = Path(__file__).with_name("interface.json")


def algorithms():
    return QgsApplication.processingRegistry().providerById("gravitytc").algorithms()


def is_optional(parameter):
    return (
        bool(parameter.flags() & parameter.Flag.FlagOptional)
        or parameter.defaultValue() is not None
    )


def plugin_facts(outputs):
    for algorithm in algorithms():
        name = algorithm.id()
        for output in algorithm.outputDefinitions():
            yield f"{name} gives {output.name()}", output.type()
        for declared in algorithm.PARAMETERS:
            parameter = algorithm.parameterDefinition(declared.name)
            key = f"{name} {parameter.name()}"
            yield key, f"{parameter.type()} = {declared.default}"
            if hasattr(declared, "options"):
                yield f"{key} choices", [str(option) for option in declared.options]
        yield (
            f"{name} needs",
            [p.name() for p in algorithm.parameterDefinitions() if not is_optional(p)],
        )
        # QGIS 3.22 refuses a model that lacks one of these, even if it has a default.
        yield (
            f"{name} in a model needs",
            [
                p.name()
                for p in algorithm.parameterDefinitions()
                if not p.flags() & p.Flag.FlagOptional
            ],
        )
    for path in outputs.glob("*.gpkg"):
        for field in QgsVectorLayer(str(path)).fields():
            yield (
                f"gravitytc:{path.stem} field {field.name()}",
                "number" if field.isNumeric() else "text",
            )


def library_facts():
    for name in gravity_tc.__all__:
        thing = getattr(gravity_tc, name)
        yield f"gravity_tc.{name}", "class" if inspect.isclass(thing) else "function"
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            parameters = inspect.signature(thing).parameters.values()
            yield (
                f"gravity_tc.{name} order",
                [p.name for p in parameters if p.kind != p.KEYWORD_ONLY],
            )
            yield (
                f"gravity_tc.{name} keywords",
                [p.name for p in parameters if p.kind == p.KEYWORD_ONLY],
            )
        for member in vars(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                yield f"gravity_tc.{name}.{member}", "member"


def still_holds(key, old, new):
    if key.endswith(("choices", "order")):
        return new is not None and new[: len(old)] == old
    if key.endswith("keywords"):
        return set(old) <= set(new or ())
    return set(new) <= set(old) if key.endswith("needs") and new is not None else new == old


def test_nothing_pinned_has_changed_and_all_is_pinned(every_output):
    now = dict([*plugin_facts(every_output), *library_facts()])
    pinned = json.loads(PINNED.read_text())
    assert [key for key, old in pinned.items() if not still_holds(key, old, now.get(key))] == []
    if os.environ.get("GRAVITY_TC_PIN"):
        lines = (f"{json.dumps(key)}: {json.dumps(now[key])}" for key in sorted(now))
        PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    assert now == json.loads(PINNED.read_text()), "Record the additions: see this file's docstring"


def test_every_algorithm_is_called_and_its_fields_stay_distinct_in_a_shapefile(every_output):
    assert {path.name.partition(".")[0] for path in every_output.iterdir()} == {
        algorithm.name() for algorithm in algorithms()
    }
    for path in every_output.glob("*.gpkg"):
        names = QgsVectorLayer(str(path)).fields().names()
        assert len({cut_name(name) for name in names}) == len(names), path.name


def test_reports_and_grids_record_the_version_and_settings(every_output):
    for path in every_output.glob("*.html"):
        text = path.read_text(encoding="utf-8")
        assert gravity_tc.__version__ in text, path.name
        assert "Settings" in text, path.name
    for path in every_output.glob("*.tif"):
        tags = gdal.Open(str(path)).GetMetadata()
        assert any(gravity_tc.__version__ in value for value in tags.values()), path.name
        assert len(tags) > 2, path.name


def test_every_parameter_has_help_and_dialogs_are_short():
    for algorithm in algorithms():
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())
        shown = [
            parameter
            for parameter in algorithm.parameterDefinitions()
            if not parameter.isDestination() and not parameter.flags() & parameter.Flag.FlagAdvanced
        ]
        assert len(shown) <= (12 if algorithm.name().endswith("_to_map") else 9), algorithm.id()


def test_manual_is_up_to_date_and_names_every_field(every_output):
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference_page(), (
        "make reference"
    )
    formats = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    fields = {
        name
        for path in every_output.glob("*.gpkg")
        for name in QgsVectorLayer(str(path)).fields().names()
    }
    assert not {
        name
        for name in fields - {"fid"}
        if f"`{name}`" not in formats and not re.match("tc_[c-l]_", name)
    }


def test_shipped_model_runs_in_qgis_process(profile, survey, every_output, tmp_path):
    path, model = profile.plugin / "models" / "land_survey.model3", QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])
    suffixes = {
        "sink": "stations.gpkg",
        "rasterDestination": "map.tif",
        "fileDestination": "a.html",
    }
    outputs = {
        p.name(): tmp_path / suffixes[p.type()] for p in model.destinationParameterDefinitions()
    }
    done = profile.run(str(path), survey | outputs)
    assert done.returncode == 0, done.stdout
    found, expected = (
        numbers(layer)["complete_bouguer_mgal"]
        for layer in (tmp_path / "stations.gpkg", every_output / "survey_to_map.OUTPUT.gpkg")
    )
    assert found == pytest.approx(expected, abs=1e-5)
    assert (tmp_path / "map.tif").exists()
