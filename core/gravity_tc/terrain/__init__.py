"""The terrain correction. docs/architecture.md shows how these files fit together."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .breakdown import hammer
    from .breakdown.hammer_estimates import ESTIMATE_TABLE
    from .breakdown.inspection import run_inspection
    from .correction import run_terrain
    from .ground.bodies import Root
    from .ground.outlines import Outlines
    from .ground.settings import DEMS_TO_COME, ZONE_NAMES
    from .running.engine_choice import head_start, start_worker_early
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = [
    "DEMS_TO_COME",
    "ESTIMATE_TABLE",
    "ZONE_NAMES",
    "Outlines",
    "Root",
    "hammer",
    "head_start",
    "run_inspection",
    "run_terrain",
    "start_worker_early",
]
