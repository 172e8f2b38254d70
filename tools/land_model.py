"""Write the graphical model of the land workflow. Usage: python -m tools.land_model

Run it on the oldest QGIS that we support, since older ones may not read a newer one's file.
"""

from __future__ import annotations

from typing import Any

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

from .package import PLUGIN, ROOT

_STATIONS = "STATIONS STATIONS_CRS SAME_STATIONS"
_DEMS = "DEM_LAYERS DEM_FOLDER DEM_INNER DEM_MIDDLE DEM_OUTER"
# Each step, with the model's inputs that it takes and the outputs that it shows.
_STEPS: list[tuple[str, str, dict[str, str]]] = [
    ("import_readings", "INPUT UTC_OFFSET", {}),
    ("adjust_network", f"{_STATIONS} BASE_STATION BASE_GRAVITY", {"REPORT": "report"}),
    ("terrain_correction", f"GEOID {_DEMS} LAKES DENSITY", {}),
    ("reduce", "DENSITY", {"OUTPUT": "stations"}),
    ("grid", "", {"OUTPUT": "map"}),
]


def _add_input(model: Any, algorithm: Any, name: str) -> None:
    if name in model.parameterComponents():
        return
    component = QgsProcessingModelParameter(name)
    component.setPosition(QPointF(140, 50 + 55 * len(model.parameterComponents())))
    (declared,) = [parameter for parameter in algorithm.PARAMETERS if parameter.name == name]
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


def build() -> Any:
    model = QgsProcessingModelAlgorithm("Land gravity survey", "Gravity TC")
    previous = None
    for row, (name, inputs, shown) in enumerate(_STEPS):
        step = QgsProcessingModelChildAlgorithm(f"gravitytc:{name}")
        step.setChildId(name)
        step.setDescription(step.algorithm().displayName())
        step.setPosition(QPointF(480, 80 + 140 * row))
        for parameter in step.algorithm().parameterDefinitions():  # the designer wants them all
            if parameter.defaultValue() is not None:
                default = Source.fromStaticValue(parameter.defaultValue())
                step.addParameterSources(parameter.name(), [default])
        if previous:
            step.addParameterSources("INPUT", [Source.fromChildOutput(previous, "OUTPUT")])
        for own in inputs.split():
            _add_input(model, step.algorithm(), own)
            step.addParameterSources(own, [Source.fromModelParameter(own)])
        outputs = {}
        for own, title in shown.items():
            outputs[title] = output = QgsProcessingModelOutput(title, title)
            output.setChildId(name)
            output.setChildOutputName(own)
            output.setPosition(QPointF(790, 130 + 140 * row))
        step.setModelOutputs(outputs)
        model.addChildAlgorithm(step)
        previous = name
    model.setHelpContent(
        {"ALG_DESC": "From a meter's file to a complete Bouguer anomaly map in mGal, step by step."}
    )
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = gravity_tc_plugin.classFactory(None)
    plugin.initProcessing()
    build().toFile(str(ROOT / PLUGIN / "models" / "land_survey.model3"))
    plugin.unload()
