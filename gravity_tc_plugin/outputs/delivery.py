"""The one way by which a run's outputs reach their destinations.

1. `check`, at home before the work: each destination is found and tried.
2. During the work, files are written beside their destinations and read back.
3. `finish`, at home: what needs QGIS's layers or CRSs is written, and all files are moved in.
"""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from gravity_tc.common import (
    FileInUseError,
    PathLike,
    Replacement,
    WriteError,
    check_cancelled,
    check_destination,
    check_folder,
)

from ..parameters import FolderOutput, Output
from ..run import Run
from .destinations import Destination, check_distinct, find_destination
from .shown import layers_showing, released
from .styles import Style

# For a map to stop drawing, or a virus scanner to finish with a new file.
SECONDS_TO_LET_GO = 3.0


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    # QGIS owns a post-processor, but Python must keep it alive until it has been called.
    _waiting: ClassVar[list[_OnLoad]] = []

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self._waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()
        self._waiting[:] = [other for other in self._waiting if other is not self]


def _when_let_go(action: Callable[[], None]) -> None:
    deadline = time.monotonic() + SECONDS_TO_LET_GO
    while True:
        try:
            return action()
        except FileInUseError:
            if time.monotonic() > deadline:
                raise
        QgsApplication.processEvents()
        time.sleep(0.1)


class Delivery:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._destinations: dict[str, Destination] = {}
        self._replacement = Replacement()
        self._at_home: list[Callable[[], None]] = []
        self._to_databases: list[Callable[[], None]] = []
        self._written: dict[str, tuple[str, Style | None]] = {}  # each output's address and style
        # QGIS doesn't finish a task that is cancelled just as its work ends.
        weakref.finalize(self, self._replacement.discard)

    def check(self, outputs: Iterable[Output]) -> None:
        for output in outputs:
            if destination := find_destination(self._run, output):
                self._destinations[output.name] = destination
        on_disk = [destination for destination in self._destinations.values() if destination.path]
        check_distinct(on_disk)
        for destination in on_disk:
            if isinstance(destination.output, FolderOutput):
                check_folder(destination.path)
            else:
                self._check_file(destination.path)

    def _check_file(self, path: str) -> None:
        layers = self._layers_to_release([path])
        try:
            check_destination(path)
        except FileInUseError:
            if not layers:
                raise
            with released(layers):  # QGIS itself may be the only program that has it open
                _when_let_go(lambda: check_destination(path))

    def _layers_to_release(self, paths: Iterable[PathLike]) -> list[Any]:
        layers = layers_showing(self._run, paths)
        for layer in layers:
            if layer.isEditable():
                raise WriteError(
                    layer.source().partition("|")[0],
                    f"The layer {layer.name()} is being edited. Stop editing it, or choose "
                    "another name.",
                )
        return layers

    def destination(self, output: Output) -> Destination | None:
        """None if the output isn't wanted."""
        return self._destinations.get(output.name)

    def writing(self, path: PathLike) -> AbstractContextManager[Path]:
        """Give the path to write in place of `path`."""
        check_cancelled(self._run.log)
        return self._replacement.writing(path)

    def write_at_home(self, write: Callable[[], None]) -> None:
        self._at_home.append(write)

    def write_to_database(self, write: Callable[[], None]) -> None:
        """That can't be undone, so it waits until every file is whole."""
        self._to_databases.append(write)

    def add_result(self, output: Output, address: str, style: Style | None = None) -> None:
        self._written[output.name] = address, style

    def finish(self) -> None:
        for write in self._at_home:
            write()
        check_cancelled(self._run.log)
        layers = self._layers_to_release(self._replacement.destinations())
        for write in self._to_databases:
            write()
        self._at_home = []
        self._to_databases = []
        self._run.forget_inputs()
        with released(layers):
            _when_let_go(self._replacement.commit)
        for name, (address, style) in self._written.items():
            self._run.results[name] = address
            self._show(self._destinations[name], address, style)

    def _show(self, destination: Destination, address: str, style: Style | None) -> None:
        """Restyle the layers that show an output. If there is none, load it as the user asked."""
        run = self._run
        layers = layers_showing(run, [destination.path]) if destination.path else []
        if destination.table:
            table = f"layername={destination.table}"
            layers = [layer for layer in layers if table in layer.source().split("|")]
        in_project = [layer for layer in layers if QgsProject.instance().mapLayer(layer.id())]
        if style:
            for layer in in_project:
                style(layer, was_shown=True)

        if style and destination.is_in_memory:
            style(run.context.getMapLayer(address))

        raw = run.parameters[destination.output.name]
        if in_project or not isinstance(raw, QgsProcessingOutputLayerDefinition):
            return
        loading = QgsProcessingOutputLayerDefinition(address, raw.destinationProject)
        loading.destinationName = raw.destinationName
        name = destination.output.name
        run.algorithm.parameterAsOutputLayer({name: loading}, name, run.context)  # plans the load
        if style and run.context.willLoadLayerOnCompletion(address):
            run.context.layerToLoadOnCompletionDetails(address).setPostProcessor(_OnLoad(style))

    def discard(self) -> None:
        self._at_home = []
        self._to_databases = []
        self._replacement.discard()
