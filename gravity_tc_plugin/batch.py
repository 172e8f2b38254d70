"""Lets a batch run list its reports.

QGIS's batch dialog adds an HTML output to the Results Viewer without the time that the viewer
requires, and so ends in a TypeError. That hits models too, so no algorithm can avoid it.
"""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable
from typing import Any


def allow_reports_in_batch() -> Callable[[], None]:
    """Give that time a default, where QGIS has none. Returns the function that undoes this."""
    try:
        from processing.core.ProcessingResults import resultsList
    except ImportError:
        return lambda: None
    add_result = resultsList.addResult
    parameters = inspect.signature(add_result).parameters
    if [*parameters] != ["icon", "name", "timestamp", "result"]:
        return lambda: None

    def add_with_time(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> None:
        add_result(icon, name, timestamp or time.localtime(), result)

    def undo() -> None:
        if resultsList.addResult is add_with_time:
            del resultsList.addResult

    resultsList.addResult = add_with_time
    return undo
