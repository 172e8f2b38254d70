"""How a layer's attribute table shows its fields. The file's values and order stay as they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsEditorWidgetSetup

from .ownership import COLUMNS, claim, is_ours

_NOTED = "gravitytc/fields"  # the aliases and decimals that we gave
_LARGEST = 1e12  # that the editor takes
_PIXELS_A_LETTER = 7
_PADDING = 30  # pixels
_NARROWEST = 90  # pixels
_TIME_LETTERS = 22


def _number_editor(decimals: int) -> Any:
    """QGIS has no other way to show fewer digits than are stored."""
    limits = {"Min": -_LARGEST, "Max": _LARGEST, "Step": 10.0 ** (1 - decimals)}
    return QgsEditorWidgetSetup(
        "Range", {"Style": "SpinBox", "AllowNull": True, "Precision": decimals, **limits}
    )


def _width(field: Any) -> int:
    letters = max(len(field.displayName()), _TIME_LETTERS if field.name().endswith("_utc") else 0)
    return max(_PADDING + _PIXELS_A_LETTER * letters, _NARROWEST)


@dataclass(frozen=True)
class TableStyle:
    """Each is by the field's name. `order` has them all, as the table is to show them."""

    aliases: Mapping[str, str]
    decimals: Mapping[str, int]
    order: Sequence[str]

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        self._set_fields(layer, was_shown)
        if not was_shown or is_ours(layer, COLUMNS):
            self._set_columns(layer)
            claim(layer, COLUMNS)

    def _set_fields(self, layer: Any, was_shown: bool) -> None:
        """An earlier alias of ours is replaced, since its unit may no longer be right."""
        ours = set(str(layer.customProperty(_NOTED, "")).split("|"))
        noted = []
        for index, field in enumerate(layer.fields()):
            name = field.name()
            alias = self.aliases.get(name)
            if alias and (not was_shown or not field.alias() or field.alias() in ours):
                layer.setFieldAlias(index, alias)
                noted.append(alias)
            editor = field.editorWidgetSetup()
            is_free = editor.isNull() or f"{name}:{editor.config().get('Precision')}" in ours
            if name in self.decimals and field.isNumeric() and (is_free or not was_shown):
                layer.setEditorWidgetSetup(index, _number_editor(self.decimals[name]))
                noted.append(f"{name}:{self.decimals[name]}")
        layer.setCustomProperty(_NOTED, "|".join(noted))

    def _set_columns(self, layer: Any) -> None:
        places = {name: place for place, name in enumerate(self.order)}
        fields = layer.fields()
        table = layer.attributeTableConfig()
        table.update(fields)
        columns = sorted(table.columns(), key=lambda column: places.get(column.name, len(places)))
        for column in columns:
            if column.name:  # else it is QGIS's column of actions
                column.width = _width(fields.field(column.name))
        table.setColumns(columns)
        layer.setAttributeTableConfig(table)
