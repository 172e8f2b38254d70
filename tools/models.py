"""Write the graphical models that the plugin ships. Usage: python -m tools.models [NAME...]

Run it on the oldest QGIS that we support, since older ones may not read a newer one's file.
"""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

import gravity_tc_plugin
from gravity_tc_plugin.parameters import File

from .package import PLUGIN, ROOT


class _Step(NamedTuple):
    algorithm: str
    inputs: str = ""  # the model's own, by name
    shown: dict[str, str] = {}  # noqa: RUF012 - outputs, with their titles
    fixed: dict[str, Any] = {}  # noqa: RUF012
    passed_on: str = "OUTPUT"


class _Model(NamedTuple):
    title: str
    help: str
    steps: list[_Step]


_STATIONS = "STATIONS STATIONS_CRS SAME_STATIONS"
_DEMS = "DEM_LAYERS DEM_FOLDER DEM_INNER DEM_MIDDLE DEM_OUTER"
_ON_THE_WATER = 1
MODELS = {
    "land_survey": _Model(
        "Land gravity survey",
        "From a meter's file to a complete Bouguer anomaly map in mGal, step by step.",
        [
            _Step("import_readings", "INPUT UTC_OFFSET"),
            _Step("adjust_network", f"{_STATIONS} BASE_STATION BASE_GRAVITY", {"REPORT": "report"}),
            _Step("terrain_correction", f"GEOID {_DEMS} LAKES DENSITY"),
            _Step("reduce", "DENSITY", {"OUTPUT": "stations"}),
            _Step("grid", shown={"OUTPUT": "map"}),
        ],
    ),
    "marine_survey": _Model(
        "Marine gravity survey",
        "From an AT1M's logs and bathymetry to a levelled, complete Bouguer anomaly map in mGal. "
        "It needs the meter's offset, or port ties.",
        [
            _Step(
                "marine_reduce",
                "INPUT FOLDER INI NAVIGATION NAVIGATION_FOLDER CLOCK_OFFSET OFFSET TIES "
                "FILTER_LENGTH FIT_GAINS",
                {"REPORT": "report"},
                {"LINES_ONLY": True, "INTERVAL": 20},
            ),
            _Step(
                "marine_crossovers",
                "FIT",
                {"OUTPUT": "crossovers", "REPORT": "levelling"},
                passed_on="OUTPUT_LEVELLED",
            ),
            _Step("terrain_correction", f"{_DEMS} DENSITY", fixed={"STATION_TYPE": _ON_THE_WATER}),
            _Step(
                "reduce",
                "DENSITY",
                {"OUTPUT": "points"},
                {"GRAVITY_FIELD": "levelled_gravity_mgal"},
            ),
            _Step("grid", shown={"OUTPUT": "map"}),
        ],
    ),
}


def _add_input(model: Any, algorithm: Any, name: str) -> None:
    if name in model.parameterComponents():
        return
    component = QgsProcessingModelParameter(name)
    component.setPosition(QPointF(140, 50 + 55 * len(model.parameterComponents())))
    (declared,) = [parameter for parameter in algorithm.PARAMETERS if parameter.name == name]
    if name == "NAVIGATION":  # a model refuses a layer input that QGIS can't open, as a log is
        declared = File(name, declared.label, help=declared.help)
    model.addModelParameter(declared.definition(), component)  # its label, with no step before it
    model.setParameterOrder(
        [
            *(
                own.parameterName()
                for own in model.orderedParameters()
                if own.parameterName() != name
            ),
            name,
        ]
    )


def build(plan: _Model) -> Any:
    model = QgsProcessingModelAlgorithm(plan.title, "Gravity TC")
    previous = None
    for row, (name, inputs, shown, fixed, passed_on) in enumerate(plan.steps):
        step = QgsProcessingModelChildAlgorithm(f"gravitytc:{name}")
        step.setChildId(name)
        step.setDescription(step.algorithm().displayName())
        step.setPosition(QPointF(480, 80 + 140 * row))
        for parameter in step.algorithm().parameterDefinitions():  # the designer wants them all
            if parameter.defaultValue() is not None:
                default = Source.fromStaticValue(parameter.defaultValue())
                step.addParameterSources(parameter.name(), [default])
        for own, value in fixed.items():
            step.addParameterSources(own, [Source.fromStaticValue(value)])
        if previous:
            step.addParameterSources("INPUT", [previous])
        for own in inputs.split():
            _add_input(model, step.algorithm(), own)
            step.addParameterSources(own, [Source.fromModelParameter(own)])
        outputs = {}
        for own, title in shown.items():
            outputs[title] = output = QgsProcessingModelOutput(title, title)
            output.setChildId(name)
            output.setChildOutputName(own)
            output.setPosition(QPointF(790, 80 + 50 * len(outputs) + 140 * row))
        step.setModelOutputs(outputs)
        model.addChildAlgorithm(step)
        previous = Source.fromChildOutput(name, passed_on)
    model.setHelpContent({"ALG_DESC": plan.help})
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = gravity_tc_plugin.classFactory(None)
    plugin.initProcessing()
    for file in sys.argv[1:] or MODELS:
        build(MODELS[file]).toFile(str(ROOT / PLUGIN / "models" / f"{file}.model3"))
    plugin.unload()
