"""The group in the Layers panel that holds a run's results. Use these only on the main thread."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from itertools import count
from typing import Any

from qgis.core import QgsLayerTreeLayer

from .looks import Role

_OURS = "gravitytc/results"
_ROLE = "gravitytc/role"
_OUTPUT = "gravitytc/output"


def _our_group_round(node: Any) -> Any:
    while node is not None and not node.customProperty(_OURS):
        node = node.parent()
    return node


def group_holding(root: Any, layers: Iterable[Any]) -> Any:
    """The group of an earlier run that has one of these layers, or None."""
    groups = (_our_group_round(root.findLayer(layer.id())) for layer in layers)
    return next((group for group in groups if group is not None), None)


def new_group(root: Any, name: str, layer: Any) -> Any:
    """At the top of the group that QGIS put `layer` in, but never inside an earlier run's."""
    node = root.findLayer(layer.id())
    parent = root if node is None else node.parent()
    while (earlier := _our_group_round(parent)) is not None:
        parent = earlier.parent()
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    group = parent.insertGroup(0, next(free for free in names if root.findGroup(free) is None))
    group.setCustomProperty(_OURS, True)
    return group


def new_node(layer: Any, role: Role, output: str, is_ticked: bool) -> Any:
    node = QgsLayerTreeLayer(layer)
    node.setCustomProperty(_ROLE, int(role))
    node.setCustomProperty(_OUTPUT, output)
    node.setItemVisibilityChecked(is_ticked)
    node.setExpanded(is_ticked and role != Role.SHADING)
    return node


def untick_earlier(group: Any, output: str, current_ids: Collection[str]) -> None:
    """An earlier run's scratch layer is out of date, but it may hold the user's edits."""
    for node in group.findLayers():
        if node.customProperty(_OUTPUT) == output and node.layerId() not in current_ids:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def put_in_group(root: Any, group: Any, node: Any) -> None:
    """In its role's place, and in place of the node that QGIS made for its layer."""
    first_node = root.findLayer(node.layerId())
    role = int(node.customProperty(_ROLE))
    children = group.children()
    below = (
        place
        for place, child in enumerate(children)
        if int(child.customProperty(_ROLE, -1)) >= role
    )
    group.insertChildNode(next(below, len(children)), node)
    if first_node is not None:  # only now, or the project would drop the layer
        first_node.parent().removeChildNode(first_node)
