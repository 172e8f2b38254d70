"""The dialog of the run that made the results, filled in to make them again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing

from ..parameter_groups import readings
from .record import READINGS_OUTPUT, READINGS_PARAMETERS, RunRecord


def rerun_parameters(record: RunRecord | None, layer: Any) -> tuple[str, dict[str, Any]]:
    """An algorithm's id and its parameters. With no `layer` of readings, the run makes one."""
    algorithm = record.algorithm if record else "adjust_network"
    parameters = record.values() if record else {}
    if layer is None:
        parameters[READINGS_OUTPUT] = (
            parameters.get(READINGS_OUTPUT) or QgsProcessing.TEMPORARY_OUTPUT
        )
        return f"gravitytc:{algorithm}", parameters
    # The layer takes the place of the meter's files, and must not be written over.
    for parameter in readings.PARAMETERS:
        parameters.pop(parameter.name, None)
    parameters[READINGS_PARAMETERS[algorithm]] = layer
    parameters[READINGS_OUTPUT] = None
    return f"gravitytc:{algorithm}", parameters


def open_rerun(record: RunRecord | None, layer: Any) -> Any:
    """Returns the dialog, or None if Processing is switched off."""
    from qgis.utils import isPluginLoaded

    if not isPluginLoaded("processing"):
        return None
    import processing

    dialog = processing.createAlgorithmDialog(*rerun_parameters(record, layer))
    dialog.show()
    return dialog
