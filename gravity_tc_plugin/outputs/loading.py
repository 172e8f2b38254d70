"""Showing a run's layers in the project: named, styled, and in one group.

QGIS loads them after the run has ended, and tells us of each one. 3.22 does so as it adds each,
and later releases when it has added them all. So each is put in its place as it comes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ..run import Run, plain_value
from ..styles import GridStyle, is_shading, shading_layer
from . import groups
from .destinations import Destination
from .looks import GIVES_WAY_TO, Look, Role
from .shown import project_layers_showing, refresh_legend, reopen

Callback = Callable[[dict[str, Any]], None]
_OUR_NAME = "gravitytc/name"
_SUBJECT = "gravitytc/subject"


def input_name(run: Run) -> str:
    """The name of the layer or the file that the run works on, or ""."""
    given = plain_value(run.parameters.get("INPUT"), run.context)
    if isinstance(given, (list, tuple)):
        given = given[0] if given else None
    if isinstance(given, str):
        given = run.context.getMapLayer(given) or given
    if isinstance(given, QgsMapLayer):
        # One of our own layers is named for what it holds, which its results will say too.
        return given.customProperty(_SUBJECT) or given.name()
    return Path(re.split(r"[|;?]", str(given))[0]).stem if given else ""


def _layer_name(destination: Destination, look: Look) -> str:
    """What it holds, and the name that the user chose for its file if that says more."""
    path = Path(destination.path)
    is_temporary = Path(QgsProcessingUtils.tempFolder()) in path.parents
    chosen = destination.table or ("" if is_temporary else path.stem)
    return look.name if chosen.lower() in look.name.lower() else f"{look.name} ({chosen})"


@dataclass
class _Result:
    destination: Destination
    look: Look
    name: str
    is_named_by_user: bool


@dataclass
class _Group:
    """The results that go together: a run's, or those of all the steps of a model."""

    name: str
    subject: str
    roles: set[Role] = field(default_factory=set)
    layer_ids: list[str] = field(default_factory=list)  # of those in the project so far


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    # QGIS owns a post-processor, but Python must keep it alive until it has been called.
    _waiting: ClassVar[list[_OnLoad]] = []

    def __init__(self, loading: Loading, output: str) -> None:
        super().__init__()
        self.loading = loading
        self._output = output
        self._waiting[:] = [other for other in self._waiting if not sip.isdeleted(other)]
        self._waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        # An exception here would leave QGIS's Layers panel frozen.
        try:
            self.loading.arrive(self._output, layer)
        except Exception as error:
            feedback.reportError(f"{layer.name()} is loaded, but wasn't set up in full: {error}")
        self._waiting[:] = [other for other in self._waiting if other is not self]


def _group_for(run: Run) -> _Group:
    """The steps of a model share a context, and so find the group of an earlier step."""
    model = run.context.expressionContext().variable("model_name")
    subject = run.delivery.input_name
    if not model:
        title = run.algorithm.displayName()
        return _Group(f"{title}: {subject}" if subject else title, subject)
    for details in run.context.layersToLoadOnCompletion().values():
        if isinstance(earlier := details.postProcessor(), _OnLoad):
            return earlier.loading.group
    return _Group(str(model), str(model))


def _restyle(layer: Any, result: _Result, project: Any) -> None:
    """For a layer that showed an earlier result. What the user has changed stays."""
    look = result.look
    style = look.shading if is_shading(layer) else look.style
    if style:
        style(layer, was_shown=True)
    if layer.name() == layer.customProperty(_OUR_NAME):
        layer.setName(result.name)
        layer.setCustomProperty(_OUR_NAME, result.name)
    node = project.layerTreeRoot().findLayer(layer.id())
    if isinstance(style, GridStyle) and node is not None:
        style.head_legend(node)
        refresh_legend(node)
    layer.triggerRepaint()


class Loading:
    """It outlives its run, so it keeps nothing that QGIS lent to that."""

    def __init__(self, run: Run, callbacks: Sequence[Callback]) -> None:
        self.group = _group_for(run)
        self._callbacks = list(callbacks)
        self._project = QgsProject.instance()
        self._results: dict[str, _Result] = {}
        self._layer_ids: dict[str, str] = {}  # by output
        self._awaited: set[str] = set()
        self._is_wanted = False
        self._earlier_names: dict[str, str] = {}  # by id, of the layers that were in the project

    def add(self, run: Run, destination: Destination, address: str, look: Look) -> None:
        """Refresh the layers that show an output. If there is none, load it as the user asked."""
        output = destination.output.name
        raw = run.parameters[output]
        is_definition = isinstance(raw, QgsProcessingOutputLayerDefinition)
        project = raw.destinationProject if is_definition else None
        given_name = raw.destinationName if is_definition else ""
        if given_name == "TEMPORARY_OUTPUT":  # as the batch dialog may name it
            given_name = ""
        name = given_name or _layer_name(destination, look)
        result = self._results[output] = _Result(destination, look, name, bool(given_name))
        if project is not None:
            self._project = project
            self._is_wanted = True

        if look.style and destination.is_in_memory:
            look.style(run.context.getMapLayer(address))
        on_main_thread = QThread.currentThread() == QgsApplication.instance().thread()
        if on_main_thread and self._refresh(output):
            return
        if project is None:
            return
        if on_main_thread:
            self._remove_stray_shading(output)
        self.group.roles.add(look.role)
        self._earlier_names |= {key: layer.name() for key, layer in project.mapLayers().items()}
        planned = QgsProcessingOutputLayerDefinition(address, project)
        planned.destinationName = result.name
        run.algorithm.parameterAsOutputLayer({output: planned}, output, run.context)
        if run.context.willLoadLayerOnCompletion(address):
            details = run.context.layerToLoadOnCompletionDetails(address)
            details.setPostProcessor(_OnLoad(self, output))
            self._awaited.add(output)

    def _showing(self, output: str) -> list[Any]:
        return project_layers_showing(self._project, self._results[output].destination)

    def _refresh(self, output: str) -> bool:
        """Whether the output was in the project already."""
        result = self._results[output]
        layers = self._showing(output)
        for layer in layers:
            _restyle(layer, result, self._project)
        shown = [layer for layer in layers if not is_shading(layer)]
        if shown:
            self._layer_ids[output] = shown[0].id()
            self.group.layer_ids += [layer.id() for layer in layers]
            self.group.roles.add(result.look.role)
        return bool(shown)

    def _remove_stray_shading(self, output: str) -> None:
        """The user has removed its grid, and QGIS would take it for that."""
        self._project.removeMapLayers([layer.id() for layer in self._showing(output)])

    def arrive(self, output: str, layer: Any) -> None:
        if output not in self._awaited:
            return
        self._awaited.remove(output)
        if layer.id() in self._earlier_names:
            self._arrive_again(output, layer)
        else:
            self._place(output, layer)
        self.tell_if_done()

    def _arrive_again(self, output: str, layer: Any) -> None:
        """QGIS 3.22 runs a model wholly on a worker, which can't reach the project's layers."""
        layer.setName(self._earlier_names[layer.id()])
        reopen(self._showing(output))
        if not self._refresh(output):
            grid = QgsRasterLayer(layer.source())
            self._remove_stray_shading(output)
            self._place(output, self._project.addMapLayer(grid))

    def _place(self, output: str, layer: Any) -> None:
        result = self._results[output]
        look = result.look
        if look.style:
            look.style(layer)
        layer.setName(result.name)
        if not result.is_named_by_user:
            layer.setCustomProperty(_OUR_NAME, result.name)
        layer.setCustomProperty(_SUBJECT, self.group.subject)

        root = self._project.layerTreeRoot()
        group = groups.group_holding(root, self._layers(self.group.layer_ids))
        if group is None:
            group = groups.new_group(root, self.group.name, layer)
        groups.untick_earlier(group, output, self.group.layer_ids)
        is_ticked = GIVES_WAY_TO.get(look.role) not in self.group.roles
        node = groups.new_node(layer, look.role, output, is_ticked)
        if isinstance(look.style, GridStyle):
            look.style.head_legend(node)
        groups.put_in_group(root, group, node)
        if look.shading:
            shading = self._project.addMapLayer(shading_layer(layer, look.shading), False)
            node = groups.new_node(shading, Role.SHADING, output, is_ticked)
            groups.put_in_group(root, group, node)
            self.group.layer_ids.append(shading.id())
        self._layer_ids[output] = layer.id()
        self.group.layer_ids.append(layer.id())
        layer.triggerRepaint()

    def _layers(self, ids: Sequence[str]) -> list[Any]:
        return [layer for layer in map(self._project.mapLayer, ids) if layer is not None]

    def tell_if_done(self) -> None:
        if self._awaited or not self._is_wanted:
            return
        callbacks = self._callbacks
        self._callbacks = []
        layers = {output: self._project.mapLayer(key) for output, key in self._layer_ids.items()}
        for callback in callbacks:
            callback(dict(layers))
