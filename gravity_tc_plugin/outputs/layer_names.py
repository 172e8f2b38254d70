"""The names of a run's input and of its layers. Use these only on the home thread."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer

from ..run import Run
from .destinations import Destination

_INPUTS = ("INPUT", "GRID", "PROFILE")
_OUR_NAME = "gravitytc/name"
_SUBJECT = "gravitytc/subject"


def input_name(run: Run) -> str:
    """The name of the layer or the file that the run works on, or ""."""
    given = next((run.given(name) for name in _INPUTS if run.is_given(name)), None)
    if isinstance(given, (list, tuple)):
        given = next(iter(given), None)
    if isinstance(given, str):
        given = run.context.getMapLayer(given) or given
    if isinstance(given, QgsMapLayer):
        return given.customProperty(_SUBJECT) or given.name()
    return Path(re.split(r"[|;?]", str(given))[0]).stem if given is not None else ""


def note_input_name(layer: Any, name: str) -> None:
    """So that each step of a chain is named for the first input, and not for the last result."""
    layer.setCustomProperty(_SUBJECT, name)


def with_file_name(title: str, destination: Destination) -> str:
    """What a layer holds, and the name that the user chose for its file if that says more."""
    chosen = destination.table or ("" if destination.is_temporary else Path(destination.path).stem)
    if not chosen or chosen.lower() in re.findall(r"\w+", title.lower()):
        return title
    return f"{title} ({chosen})"


def set_name(layer: Any, name: str, is_users: bool) -> None:
    layer.setName(name)
    layer.setCustomProperty(_OUR_NAME, "" if is_users else name)


def has_our_name(layer: Any) -> bool:
    return bool(layer.name() == layer.customProperty(_OUR_NAME))
