"""The one way by which a run's outputs reach their destinations.

1. `check`, at home before the work: each destination is found and tried.
2. During the work, files are written beside their destinations and read back.
3. `finish`, at home: what needs QGIS's layers or CRSs is written, and all files are moved in.
   Then `loading.py` shows the layers.
"""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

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
from .layer_names import input_name
from .loading import Callback, Loading
from .looks import Look
from .shown import layers_showing, released

# For a map to stop drawing, or a virus scanner to finish with a new file.
SECONDS_TO_LET_GO = 3.0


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
        self.input_name = ""  # of the layer or the file that the run works on
        self._destinations: dict[str, Destination] = {}
        self._replacement = Replacement()
        self._at_home: list[Callable[[], None]] = []
        self._to_databases: list[Callable[[], None]] = []
        self._written: dict[str, tuple[str, Look | None]] = {}  # each output's address and look
        self._when_loaded: list[Callback] = []
        # QGIS doesn't finish a task that is cancelled just as its work ends.
        weakref.finalize(self, self._replacement.discard)

    def check(self, outputs: Iterable[Output]) -> None:
        self.input_name = input_name(self._run)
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

    def paths(self) -> list[str]:
        """Of the run's files and folders."""
        return [destination.path for destination in self._destinations.values() if destination.path]

    def writing(self, path: PathLike) -> AbstractContextManager[Path]:
        """Give the path to write in place of `path`."""
        check_cancelled(self._run.log)
        return self._replacement.writing(path)

    def write_at_home(self, write: Callable[[], None]) -> None:
        self._at_home.append(write)

    def write_to_database(self, write: Callable[[], None]) -> None:
        """That can't be undone, so it waits until every file is whole."""
        self._to_databases.append(write)

    def add_result(self, output: Output, address: str, look: Look | None = None) -> None:
        """Only a layer has a `look`."""
        self._written[output.name] = address, look

    def when_loaded(self, callback: Callback) -> None:
        """Call back on the main thread with each output's layer, once all are in the project.

        The run may have ended by then. There is no call if the user asked to load no layer.
        """
        self._when_loaded.append(callback)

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
        looks = [look for _, look in self._written.values() if look is not None]
        loading = Loading(self._run, looks, self._when_loaded)
        for name, (address, look) in self._written.items():
            self._run.results[name] = address
            if look is not None:
                loading.add(self._run, self._destinations[name], address, look)
        loading.tell_if_done()

    def discard(self) -> None:
        self._at_home = []
        self._to_databases = []
        self._when_loaded = []
        self._replacement.discard()
