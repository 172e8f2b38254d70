"""Showing a run's layers in the project: named, styled, and in one group.

QGIS loads them after the run has ended, and tells us of each one. 3.22 does so as it adds each,
and later releases when it has added them all. So each is put in its place as it comes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ..run import Run
from ..styles import is_shading, shading_layer
from . import groups
from .destinations import Destination
from .layer_names import has_our_name, note_input_name, set_name, with_file_name
from .legends import head_legend
from .looks import GIVES_WAY_TO, Look, Role
from .shown import project_layers_showing, reopen
from .style_files import users_style_file
from .view import bring_forward

Callback = Callable[[dict[str, Any]], None]


def _toolbox_style(run: Run, output: str) -> str | None:
    try:
        from processing.gui.RenderingStyles import RenderingStyles
    except ImportError:
        return None
    return RenderingStyles.getStyle(run.algorithm.id(), output)


@dataclass
class _Result:
    destination: Destination
    look: Look
    name: str
    is_named_by_user: bool
    own_style: str | None  # a file that the user has chosen for this output, in the toolbox


@dataclass
class _Group:
    """The results that go together: a run's, or those of all the steps of a model."""

    name: str
    maker: str  # the algorithm or the model
    subject: str  # what it worked on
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


def _group_for(run: Run, looks: Iterable[Look]) -> _Group:
    """The steps of a model share a context, and so find the group of an earlier step."""
    model = run.context.expressionContext().variable("model_name")
    subject = run.delivery.input_name
    if not model:
        title = next((look.step for look in looks if look.step), run.algorithm.displayName())
        return _Group(f"{title}: {subject}" if subject else title, run.algorithm.id(), subject)
    for details in run.context.layersToLoadOnCompletion().values():
        if isinstance(earlier := details.postProcessor(), _OnLoad):
            return earlier.loading.group
    return _Group(name=model, maker=model, subject=model)


def _restyle(layer: Any, result: _Result, project: Any) -> None:
    """For a layer that showed an earlier result. What the user has changed stays."""
    look = result.look
    style = look.shading if is_shading(layer) else look.style
    if style:
        style(layer, was_shown=True)
    if has_our_name(layer):
        set_name(layer, result.name, result.is_named_by_user)
    if (node := project.layerTreeRoot().findLayer(layer.id())) is not None:
        head_legend(node)
    layer.triggerRepaint()


class Loading:
    """It outlives its run, so it keeps nothing that QGIS lent to that."""

    def __init__(self, run: Run, looks: Iterable[Look], callbacks: Sequence[Callback]) -> None:
        self.group = _group_for(run, looks)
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
        name = given_name or with_file_name(look.name, destination)
        own_style = None if project is None else _toolbox_style(run, output)
        result = _Result(destination, look, name, bool(given_name), own_style)
        self._results[output] = result
        if project is not None:
            self._project = project
            self._is_wanted = True

        if destination.is_in_memory:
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
            root = self._project.layerTreeRoot()
            if (group := groups.group_holding(root, shown)) is not None:
                groups.name_group(root, group, self.group.name, self.group.maker)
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
        own_style = result.own_style or users_style_file(result.destination)
        has_own_style = bool(own_style and layer.loadNamedStyle(str(own_style))[1])
        look.style(layer, was_shown=has_own_style)
        set_name(layer, result.name, result.is_named_by_user)
        note_input_name(layer, self.group.subject)

        root = self._project.layerTreeRoot()
        group = groups.group_holding(root, self._layers(self.group.layer_ids))
        if group is None:
            group = groups.new_group(root, self.group.name, self.group.maker, layer)
        groups.untick_earlier(group, output, self.group.layer_ids)
        is_ticked = GIVES_WAY_TO.get(look.role) not in self.group.roles
        node = groups.new_node(layer, look.role, output, is_ticked)
        head_legend(node)
        groups.put_in_group(root, group, node)
        if is_ticked:
            groups.untick_covered(self._project, group, layer, look.role)
        if look.shading:
            shading = self._project.addMapLayer(shading_layer(layer, look.shading), False)
            node = groups.new_node(shading, look.role, output, is_ticked)
            groups.put_in_group(root, group, node)
            note_input_name(shading, self.group.subject)
            self.group.layer_ids.append(shading.id())
        self._layer_ids[output] = layer.id()
        self.group.layer_ids.append(layer.id())
        layer.triggerRepaint()
        if look.role == (Role.GRID if Role.GRID in self.group.roles else min(self.group.roles)):
            bring_forward(layer, is_first_map=layer.isSpatial() and not self._earlier_names)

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
