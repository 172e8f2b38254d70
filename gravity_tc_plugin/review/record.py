"""A run's settings, kept on its layers, so that the review panel adjusts as that run did."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRectangle,
)

from gravity_tc import Readings
from gravity_tc.survey import Marks

from ..crs import crs_text
from ..run import Run

if TYPE_CHECKING:
    from ..parameters import Parameter

PROPERTY = "gravitytc/run"
_STALE = "gravitytc/stale"
_VERSION = 1
# The parameter by which each algorithm takes a layer of readings.
READINGS_PARAMETERS = {"adjust_network": "INPUT", "survey_to_map": "READINGS"}
STATIONS_OUTPUT = "OUTPUT"
READINGS_OUTPUT = "OUTPUT_READINGS"


@dataclass(frozen=True)
class RunRecord:
    """A layer among the `parameters` is {"layer": its id, "source": what serves without it}."""

    algorithm: str
    time: str  # by this computer's clock
    parameters: dict[str, Any]
    in_part: list[str]  # the parameters whose layer gave only some of its features
    outputs: dict[str, str]  # the id of each output's layer
    marks: str  # a digest of the readings' use, tare and loop

    def values(self) -> dict[str, Any]:
        """The parameters, as an algorithm or its dialog takes them."""
        return {name: _restored(value) for name, value in self.parameters.items()}

    def output_layers(self) -> dict[str, Any]:
        """Those that are still in the project."""
        layers = {name: QgsProject.instance().mapLayer(own) for name, own in self.outputs.items()}
        return {name: layer for name, layer in layers.items() if layer is not None}


def record_of(layer: Any) -> RunRecord | None:
    """None if there is none, or only one that this release can't read."""
    try:
        stored = json.loads(layer.customProperty(PROPERTY))
        if stored.pop("version") != _VERSION or stored["algorithm"] not in READINGS_PARAMETERS:
            return None
        # A style that is pasted from another layer brings that layer's properties along.
        is_own = stored.pop("layer") == layer.id()
        return RunRecord(**stored) if is_own else None
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _outdated_by(layer: Any) -> str:
    """The id of the readings' layer whose edits a result lacks, or ""."""
    own, _, readings = str(layer.customProperty(_STALE)).partition(" ")
    return readings if own == layer.id() else ""


def is_stale(layer: Any) -> bool:
    return bool(_outdated_by(layer))


def set_stale(layer: Any, readings: Any, stale: bool) -> None:
    """A run's input and its adjusted readings share its results. Neither speaks for the other."""
    if stale and not is_stale(layer):
        layer.setCustomProperty(_STALE, f"{layer.id()} {readings.id()}")
    elif not stale and _outdated_by(layer) == readings.id():
        layer.setCustomProperty(_STALE, "")
    else:
        return
    QgsProject.instance().setDirty(True)


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(part) for part in value]
    if isinstance(value, dict):
        layer = QgsProject.instance().mapLayer(value["layer"])
        return value["source"] if layer is None else layer
    return value


def _project_layer(value: Any) -> Any:
    """The project's layer that a parameter names by its id, its source or its name, if any."""
    if not isinstance(value, str):
        return value if isinstance(value, QgsMapLayer) else None
    layers = QgsProject.instance().mapLayers().values()
    for matches in (
        (layer for layer in layers if value in (layer.id(), layer.source())),
        (layer for layer in layers if value == layer.name()),
    ):
        for layer in matches:
            return layer
    return None


def _stored_layer(layer: Any) -> dict[str, str]:
    """A database's address may hold a password, and a bare name may come to mean another layer."""
    is_file = os.path.isfile(layer.source().partition("|")[0])
    source = layer.source() if is_file else f"{layer.name()} (no longer in the project)"
    return {"layer": layer.id(), "source": source}


def _crs_name(crs: Any) -> str:
    is_public = crs.authid().startswith("EPSG:")
    return str(crs.authid()) if is_public or not crs.isValid() else f"WKT:{crs_text(crs)}"


def _with_crs(text: str, place: Any) -> str:
    crs = _crs_name(place.crs()) if hasattr(place, "crs") else ""
    return f"{text} [{crs}]" if crs else text


def _stored(value: Any, takes_layers: bool) -> Any:
    if isinstance(value, (list, tuple)):
        return [_stored(part, takes_layers) for part in value]
    layer = _project_layer(value) if takes_layers else None
    if layer is not None:
        return _stored_layer(layer)
    if isinstance(value, QgsMapLayer):  # it stands for its CRS
        return _crs_name(value.crs())
    if isinstance(value, QgsCoordinateReferenceSystem):
        return _crs_name(value) or None
    if isinstance(value, QgsPointXY):
        return _with_crs(f"{value.x()!r},{value.y()!r}", value)
    if isinstance(value, QgsRectangle):
        edges = (value.xMinimum(), value.xMaximum(), value.yMinimum(), value.yMaximum())
        return _with_crs(",".join(map(repr, edges)), value)
    return value if value is None or isinstance(value, (bool, int, float)) else str(value)


def _is_in_part(raw: Any) -> bool:
    return isinstance(raw, QgsProcessingFeatureSourceDefinition) and bool(
        raw.selectedFeaturesOnly or raw.featureLimit >= 0 or getattr(raw, "filterExpression", "")
    )


def _takes_layers(parameter: Parameter) -> bool:
    return parameter.definition().type() in ("source", "raster", "multilayer")


def remember_run(run: Run, readings: Readings) -> None:
    """Once the run's results are loaded, note it on its layers of readings and of stations."""
    algorithm = run.algorithm.ID
    declared = run.algorithm.PARAMETERS
    given = {part.name: run.given(part.name) for part in declared if part.name in run.parameters}
    in_part = [name for name in given if _is_in_part(run.parameters[name])]

    def note(loaded: Mapping[str, Any]) -> None:
        parameters = {
            part.name: _stored(given[part.name], _takes_layers(part))
            for part in declared
            if part.name in given
        }
        record = RunRecord(
            algorithm=algorithm,
            time=f"{datetime.now():%Y-%m-%d %H:%M:%S}",
            parameters=parameters,
            in_part=in_part,
            outputs={name: layer.id() for name, layer in loaded.items()},
            marks=Marks.of(readings).digest(),
        )
        for layer in loaded.values():
            if is_stale(layer):
                layer.setCustomProperty(_STALE, "")
        source = _project_layer(given.get(READINGS_PARAMETERS[algorithm]))
        for layer in (source, loaded.get(READINGS_OUTPUT), loaded.get(STATIONS_OUTPUT)):
            if layer is not None:
                stored = {"version": _VERSION, "layer": layer.id(), **asdict(record)}
                layer.setCustomProperty(PROPERTY, json.dumps(stored))

    run.delivery.when_loaded(note)
