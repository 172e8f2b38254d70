"""The QGIS side of Gravity TC. The physics is in the `gravity_tc` library.

This file and requirements.py must load on any Python 3, to say that it is too old.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .requirements import DisabledPlugin, unmet_requirement

    problem = unmet_requirement()
    if problem:
        return DisabledPlugin(iface, problem)

    from .plugin import GravityTcPlugin

    return GravityTcPlugin()
