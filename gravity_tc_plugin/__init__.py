"""The QGIS side of Gravity TC. The physics is in the `gravity_tc` library."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import GravityTcPlugin

    return GravityTcPlugin()
