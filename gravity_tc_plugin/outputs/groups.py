"""The group in the Layers panel that holds a run's results. Use these only on the main thread."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from itertools import count
from typing import Any

from qgis.core import QgsLayerTreeLayer

from ..styles import is_shading
from .looks import Role
from .view import covers

_OURS = "gravitytc/results"  # holds the name that we gave
_MAKER = "gravitytc/maker"
_ROLE = "gravitytc/role"
_OUTPUT = "gravitytc/output"
_NAMED_POINTS = (Role.STATIONS, Role.RESIDUALS)
_COVERED_BY = {
    Role.GRID: (*_NAMED_POINTS, Role.CONTOURS),
    Role.STATIONS: _NAMED_POINTS,
    Role.RESIDUALS: _NAMED_POINTS,
}


def _our_group_round(node: Any) -> Any:
    while node is not None and node.customProperty(_OURS) is None:
        node = node.parent()
    return node


def group_holding(root: Any, layers: Iterable[Any]) -> Any:
    """The group of an earlier run that has one of these layers, or None."""
    groups = (_our_group_round(root.findLayer(layer.id())) for layer in layers)
    return next((group for group in groups if group is not None), None)


def new_group(root: Any, name: str, maker: str, layer: Any) -> Any:
    """At the top of the group that QGIS put `layer` in, but never inside an earlier run's."""
    node = root.findLayer(layer.id())
    parent = root if node is None else node.parent()
    while (earlier := _our_group_round(parent)) is not None:
        parent = earlier.parent()
    group = parent.insertGroup(0, "")
    group.setCustomProperty(_OURS, "")
    group.setCustomProperty(_MAKER, maker)
    name_group(root, group, name, maker)
    return group


def name_group(root: Any, group: Any, name: str, maker: str) -> None:
    """With a number if the name is taken. One from the user, or another algorithm, stays."""
    if group.name() != group.customProperty(_OURS) or maker != group.customProperty(_MAKER):
        return
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    free = next(one for one in names if one == group.name() or root.findGroup(one) is None)
    group.setName(free)
    group.setCustomProperty(_OURS, free)


def new_node(layer: Any, role: Role, output: str, is_ticked: bool) -> Any:
    node = QgsLayerTreeLayer(layer)
    node.setCustomProperty(_ROLE, int(role))
    node.setCustomProperty(_OUTPUT, output)
    node.setItemVisibilityChecked(is_ticked)
    return node


def untick_earlier(group: Any, output: str, current_ids: Collection[str]) -> None:
    """An earlier run's scratch layer is out of date, but it may hold the user's edits."""
    for node in group.findLayers():
        if node.customProperty(_OUTPUT) == output and node.layerId() not in current_ids:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def untick_covered(project: Any, group: Any, layer: Any, role: Role) -> None:
    """QGIS draws labels over everything. Those of an earlier map would be read as the new one's."""
    nodes = project.layerTreeRoot().findLayers()
    own = set(group.findLayerIds())
    for node in nodes[[node.layerId() for node in nodes].index(layer.id()) :]:
        is_labelled = int(node.customProperty(_ROLE, -1)) in _COVERED_BY.get(role, ())
        if not is_labelled or node.layerId() in own or node.layer() is None:
            continue
        if covers(layer, node.layer(), project):
            node.setItemVisibilityChecked(False)


def put_in_group(root: Any, group: Any, node: Any) -> None:
    """Above the others of its role, and in place of the node that QGIS made for its layer."""
    first_node = root.findLayer(node.layerId())
    role = int(node.customProperty(_ROLE))
    children = group.children()
    below = (
        place
        for place, child in enumerate(children)
        if int(child.customProperty(_ROLE, -1)) >= role
    )
    is_open = node.itemVisibilityChecked() and not is_shading(node.layer())
    node.setExpanded(is_open)
    group.insertChildNode(next(below, len(children)), node)
    node.setExpanded(is_open)  # again, since later releases fold a long legend as it comes in
    if first_node is not None:  # last, or the project would drop the layer
        first_node.parent().removeChildNode(first_node)
