"""The meters' text files that can be read. A new reader needs a module, and a line in DUMPS."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..common.feedback import Feedback
from . import burris, cg3, cg5, cg6, lynx
from .readings import Readings


class Dump(NamedTuple):
    name: str
    recognises: Callable[[str], bool]  # by the start of its text
    # From the file's name, its text, and the UTC offset if the user has given one.
    read: Callable[[str, str, float | None, Feedback], Readings]


# The first that recognises a file reads it.
DUMPS = (
    Dump("CG-6 Lynx", lynx.is_lynx, lynx.read_lynx),
    Dump("CG-6", cg6.is_cg6, cg6.read_cg6),
    Dump("CG-5", cg5.is_cg5, cg5.read_cg5),
    Dump("CG-3", cg3.is_cg3, cg3.read_cg3),
    Dump("Burris", burris.is_burris, burris.read_burris),
)
DUMP_NAMES = ", ".join(sorted(dump.name for dump in DUMPS))


def dump_of(start: str) -> Dump | None:
    return next((dump for dump in DUMPS if dump.recognises(start)), None)
