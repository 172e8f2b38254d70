"""Leaving a sheet's layout in the user's project, to be edited."""

from __future__ import annotations

import hashlib
import os
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutItemMap, QgsMapLayerStyle, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ..outputs.legends import head_legend
from .content import Content
from .layers import FILE_PREFIX, add_layers
from .page import build_sheet

_SOURCE = "gravitytc/sheet"  # on a layout: what it is the sheet of
_AS_MADE = "gravitytc/sheet_as_made"  # on a layout: its summary before any edit
_LONGEST_NAME = 60


def _layers_of(layout: Any) -> list[Any]:
    maps = [item for item in layout.items() if isinstance(item, QgsLayoutItemMap)]
    return [layer for item in maps for layer in item.layers()]


def _file_of(layer: Any) -> Path:
    return Path(layer.source().partition("|")[0])


def _summary(layout: Any) -> str:
    """It changes with any edit to the layout or its layers, and when QGIS reopens it."""
    as_made = layout.customProperty(_AS_MADE)
    layout.removeCustomProperty(_AS_MADE)
    document = QDomDocument()
    document.appendChild(layout.writeXml(document, QgsReadWriteContext()))
    if as_made:
        layout.setCustomProperty(_AS_MADE, as_made)
    texts = [document.toString(0)]
    for layer in _layers_of(layout):
        style = QgsMapLayerStyle()
        style.readFromLayer(layer)
        path = _file_of(layer)
        saved = path.stat().st_mtime_ns if os.path.isfile(path) else None
        texts += [style.xmlData(), str((layer.name(), layer.source(), layer.isEditable(), saved))]
    return hashlib.sha256("".join(texts).encode("utf-8")).hexdigest()


def _is_open(layout: Any) -> bool:
    return bool(layout.views())


def _remove(project: Any, layout: Any) -> None:
    """With its layers, unless another layout shows them, as a copy of it would."""
    manager = project.layoutManager()
    own = {layer.id() for layer in _layers_of(layout)}
    manager.removeLayout(layout)
    own -= {layer.id() for other in manager.printLayouts() for layer in _layers_of(other)}
    nodes = filter(None, map(project.layerTreeRoot().findLayer, own))
    groups = {node.parent() for node in nodes}
    project.removeMapLayers(list(own))
    for group in groups:
        if group.parent() is not None and not group.children():
            group.parent().removeChildNode(group)


def _remove_unused_files(project: Any) -> None:
    """QGIS would go on saving them after their layers have been removed."""
    used = {_file_of(layer).name for layer in project.mapLayers().values()}
    for path in project.attachedFiles():
        if FILE_PREFIX in Path(path).name and Path(path).name not in used:
            project.removeAttachedFile(path)


def _free_name(project: Any, title: str) -> str:
    first = title.splitlines()[0]
    name = first if len(first) <= _LONGEST_NAME else f"{first[: _LONGEST_NAME - 1]}…"
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(name for name in names if project.layoutManager().layoutByName(name) is None)


def keep_layout(project: Any, content: Content, source: str) -> str:
    """Returns its name. It replaces a layout of the same `source` only if that has no edits."""
    layers = add_layers(project, content)
    layout = build_sheet(project, content, layers).layout
    for earlier in project.layoutManager().printLayouts():
        is_same = earlier.customProperty(_SOURCE) == source and not _is_open(earlier)
        if is_same and earlier.customProperty(_AS_MADE) == _summary(earlier):
            _remove(project, earlier)
    _remove_unused_files(project)

    name = _free_name(project, content.title)
    group = project.layerTreeRoot().addGroup(f"Sheet: {name}")
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    for layer in layers.all:
        node = group.addLayer(layer)
        node.setExpanded(False)
        head_legend(node)
    layout.setName(name)
    layout.setCustomProperty(_SOURCE, source)
    project.layoutManager().addLayout(layout)
    layout.setCustomProperty(_AS_MADE, _summary(layout))
    return name
