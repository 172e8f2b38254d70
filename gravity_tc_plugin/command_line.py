"""What `qgis_process` was asked to run, so that the plugin loads no more than that needs."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from qgis.core import QgsApplication

from .base import Algorithm

_PREFIX = "gravitytc:"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def requested_id(arguments: Sequence[str]) -> str | None:
    """The algorithm of ours that the command runs. A model or a script may need any of them."""
    words = [argument for argument in arguments[1:] if not argument.startswith("--")]
    if len(words) < 2 or words[0] != "run" or not words[1].startswith(_PREFIX):
        return None
    return words[1].removeprefix(_PREFIX)


def only_algorithm() -> type[Algorithm] | None:
    if QgsApplication.platform() != "qgis_process":
        return None
    wanted = requested_id(QgsApplication.arguments())
    if wanted not in {path.stem for path in Path(__file__).with_name("algorithms").glob("*.py")}:
        return None
    members = vars(import_module(f".algorithms.{wanted}", __package__)).values()
    classes = (one for one in members if isinstance(one, type) and issubclass(one, Algorithm))
    return next((one for one in classes if getattr(one, "ID", None) == wanted), None)


def collect_garbage_seldom() -> None:
    """At Python's usual rate, the search through QGIS's objects takes a tenth of a second."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
