"""Finding a project's layers of readings and of stations, and editing the readings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import NULL, QgsProject, QgsVectorDataProvider, QgsVectorLayer

from gravity_tc.common import Array
from gravity_tc.survey import Edit, Marks
from gravity_tc.tables import cut_name

from ..translation import tr
from .record import STATIONS_OUTPUT, RunRecord


def field_index(layer: Any, name: str) -> int:
    """-1 if there is none. A shapefile has cut the name short, and some formats change its case."""
    names = [own.lower() for own in layer.fields().names()]
    return next((names.index(own) for own in (name, cut_name(name)) if own in names), -1)


def _has_fields(layer: Any, names: Sequence[str]) -> bool:
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
        return False
    return all(field_index(layer, name) >= 0 for name in names)


def holds_readings(layer: Any) -> bool:
    return _has_fields(layer, ("station", *Marks.FIELDS))


def _holds_stations(layer: Any) -> bool:
    return _has_fields(layer, ("station", "gravity_mgal", "gravity_sd_mgal"))


def layers_from_the_top() -> list[Any]:
    project = QgsProject.instance()
    in_tree = [node.layerId() for node in project.layerTreeRoot().findLayers()]
    layers = project.mapLayers()
    return [layers[own] for own in dict.fromkeys([*in_tree, *layers]) if own in layers]


def stations_layer(record: RunRecord | None) -> Any:
    """The one that the run made, else the project's topmost. None if there is none."""
    made = record.output_layers().get(STATIONS_OUTPUT) if record else None
    return next(filter(_holds_stations, [made, *layers_from_the_top()]), None)


def why_read_only(layer: Any) -> str:
    """Empty if the layer can be edited."""
    if layer.readOnly():
        return tr(
            "{layer} is set as read-only, so its readings can't be marked. Clear that under "
            "Project Properties, Data Sources."
        ).format(layer=layer.name())
    can_change = QgsVectorDataProvider.Capability.ChangeAttributeValues
    if not layer.isEditable() and not layer.dataProvider().capabilities() & can_change:
        return tr(
            "{layer} is read-only, so its readings can't be marked. Save a copy as a GeoPackage, "
            "with Export, Save Features As, and review that."
        ).format(layer=layer.name())
    return ""


def _attribute(value: int | str | None, field: Any) -> Any:
    if value is None:
        return NULL
    # A CSV file's fields are text.
    return field.convertCompatible(value)


def apply_edits(layer: Any, ids: Array, edits: Sequence[Edit], title: str) -> str:
    """Make the edits as one step of the layer's undo. Returns the problem, if there is one."""
    refused = tr(
        "{layer} refused the edit. Check that its file can be written, and that no other program "
        "has it open."
    ).format(layer=layer.name())
    if not layer.isEditable() and not layer.startEditing():
        return why_read_only(layer) or refused
    layer.beginEditCommand(title)
    for edit in edits:
        index = field_index(layer, edit.field)
        field = layer.fields().at(index)
        try:
            value = _attribute(edit.value, field)
        except ValueError:
            layer.destroyEditCommand()
            return tr(
                "{layer}: its field {field} can't hold {value}. Make it a longer text field, with "
                "Refactor fields."
            ).format(layer=layer.name(), field=field.name(), value=edit.value)
        for feature_id in ids[edit.rows].tolist():
            if not layer.changeAttributeValue(feature_id, index, value):
                layer.destroyEditCommand()
                return refused
    layer.endEditCommand()
    return ""
