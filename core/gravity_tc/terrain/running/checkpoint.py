"""Keeping finished tasks in a folder, so that a run can go on after a stop.

A file's name is a digest of everything that decides its contents, so no other run can find it.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from ...common.errors import InputError, counted
from ...common.feedback import Feedback, advance
from ...common.files import PathLike, check_folder, replacing
from ...common.record import about, gathered
from ...geo.datums import datum_choices
from ..ground.model import TerrainModel
from ..ground.settings import Terrain
from .fingerprint import digest, edition, files_of
from .tasks import Keep, Result, Runner, Setup, Task

FORMAT = 1
_SUFFIX = ".tile.npz"


def _file_stamps(model: TerrainModel) -> list[object]:
    """The name, size and dates of every file of the DEMs."""
    stamps: list[object] = []
    for tile in model.tiles:
        for name in files_of(tile):
            try:
                status = Path(name).stat()
            except OSError:
                raise InputError(
                    f"{tile.name}: {name} isn't a file on a disk, so a checkpoint couldn't tell "
                    "if it changed. Copy it to a disk, or leave the checkpoint folder out."
                ) from None
            stamps.append((name, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return stamps


def _settings(terrain: Terrain, model: TerrainModel) -> list[object]:
    tiles = [(tile.dem, tile.header, tile.factor) for tile in model.tiles]
    fillers = [model.fillers(dem) for dem in range(len(model.rasters))]
    return [
        replace(terrain, engine="auto"),
        model.trial,
        model.root,
        tiles,
        fillers,
        datum_choices(),
    ]


class CheckpointRunner:
    """Gives another runner only the tasks that have no stored result, and stores the new ones."""

    def __init__(
        self, runner: Runner, folder: PathLike, model: TerrainModel, feedback: Feedback
    ) -> None:
        self._runner = runner
        self._folder = Path(folder)
        self._feedback = feedback
        self._sources = digest([FORMAT, edition(), *_file_stamps(model)])
        check_folder(folder)
        self._found = len(list(self._folder.glob(f"*{_SUFFIX}")))
        self._reused = 0
        self._damaged: list[Path] = []

    def _stored(self, path: Path) -> Result | None:
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                result = dict(stored)
            return result if result.pop("format") == FORMAT else None
        except (OSError, ValueError, KeyError, EOFError, BadZipFile, zlib.error):
            self._damaged.append(path)
            return None

    def run(self, setup: Setup, tasks: Iterable[Task], keep: Keep, feedback: Feedback) -> None:
        shared = digest([self._sources, *_settings(setup.terrain, setup.model)])

        def path_of(task: Task) -> Path:
            return self._folder / (digest([shared, *task.inputs()]) + _SUFFIX)

        def unfinished() -> Iterator[Task]:
            for task in tasks:
                if (result := self._stored(path_of(task))) is None:
                    yield task
                else:
                    self._reused += 1
                    _, end = task.progress
                    advance(feedback, end)
                    keep(task, result)

        def store(task: Task, result: Result) -> None:
            with replacing(path_of(task)) as scratch:
                np.savez(scratch, format=FORMAT, **result)
            keep(task, result)

        self._runner.run(setup, unfinished(), store, feedback)

    def close(self) -> None:
        """Says what was found. The runner inside is its owner's to close."""
        with gathered(self._feedback) as log:
            for path in self._damaged:
                log.warn(about(str(path), "damaged, so that work was computed again."))
        if self._found:
            self._feedback.info(
                f"Checkpoint: {self._reused:,} of {counted(self._found, 'stored tile')} reused. "
                "One made from other inputs or settings never is."
            )
