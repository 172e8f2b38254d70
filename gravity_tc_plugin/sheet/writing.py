"""Handing a sheet to the run's delivery."""

from __future__ import annotations

import traceback
from pathlib import Path

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ..outputs.destinations import Destination
from ..run import Run
from .content import Content
from .export import export_sheet
from .keeping import keep_layout
from .main_thread import is_main_thread, on_main_thread


def _is_run_by_hand(run: Run) -> bool:
    """From the desktop's dialogs, or by a script that loads its results. Ask on the home thread."""
    import qgis.utils

    if qgis.utils.iface is None:
        return False
    for value in run.parameters.values():
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            return True
    # A file output has no "open after running", so only the caller shows that this is a script.
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
    return "processing.core.Processing" not in callers


def _source(path: str, content: Content) -> str:
    """What a rerun has in common with this run. A temporary file's name is new each time."""
    if Path(QgsProcessingUtils.tempFolder()) in Path(path).parents:
        return f"{content.title} {content.subtitle} {content.bounds}"
    return path


def deliver(run: Run, destination: Destination, content: Content) -> None:
    def export() -> None:
        with run.delivery.writing(destination.path) as path:
            is_lengthened = on_main_thread(lambda: export_sheet(content, path))
        if is_lengthened:
            run.log.warn(
                f"The sheet's text doesn't fit on {content.options.paper}, so the page is longer "
                "than that. Choose larger paper, or shorten the title and the credits."
            )

    def keep() -> None:
        project = run.context.project()
        is_wanted = content.options.keep_layout
        if project is None or not (_is_run_by_hand(run) if is_wanted is None else is_wanted):
            return
        source = _source(destination.path, content)
        name = on_main_thread(
            lambda: keep_layout(project, content, source) if is_main_thread() else ""
        )
        if name:
            run.log.info(f"To edit the sheet, open Project > Layouts > {name}.")

    run.delivery.write_at_home(export)
    run.delivery.write_to_database(keep)  # like that, it waits until every file is whole
    run.delivery.add_result(destination.output, destination.path)
