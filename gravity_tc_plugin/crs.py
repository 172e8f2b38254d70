"""CRSs between QGIS and the library, which knows them as text.

A QgsCoordinateReferenceSystem dies with the thread that made it, and QGIS shares it through a
cache. So one that is made in a worker can blank the user's map, when that thread expires. Call
these functions only on a run's home thread.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import permutations
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from gravity_tc.geo import DatumChoice


def crs_text(crs: Any) -> str:
    """WKT, or "" for no CRS."""
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""


def qgis_crs(text: str) -> Any:
    crs = QgsCoordinateReferenceSystem()
    if text:
        crs.createFromUserInput(text)
    return crs


def chosen_transformations(context: Any, used: Iterable[Any]) -> list[DatumChoice]:
    """The datum transformations that are set in the project. `used` are the run's own CRSs."""
    transformations = context.transformContext()
    # QGIS lists its choices by code, and a custom CRS has none.
    codes = sorted({code for pair in transformations.coordinateOperations() for code in pair})
    if not codes:
        return []
    candidates = [*used, *map(qgis_crs, codes)]
    if context.project():
        candidates.insert(0, context.project().crs())
    distinct = {crs_text(crs): crs for crs in candidates if crs.isValid()}
    choices = []
    for (source_text, source), (target_text, target) in permutations(distinct.items(), 2):
        pipeline = transformations.calculateCoordinateOperation(source, target)
        if pipeline and not transformations.mustReverseCoordinateOperation(source, target):
            choices.append(DatumChoice(source_text, target_text, pipeline))
    return choices
