"""The terrain correction. docs/architecture.md shows how these files fit together."""

from .breakdown import hammer
from .breakdown.hammer_estimates import ESTIMATE_TABLE
from .breakdown.inspection import run_inspection
from .correction import run_terrain
from .ground.bodies import Root
from .ground.outlines import Outlines
from .ground.settings import ZONE_NAMES
from .running.engine_choice import head_start

__all__ = [
    "ESTIMATE_TABLE",
    "ZONE_NAMES",
    "Outlines",
    "Root",
    "hammer",
    "head_start",
    "run_inspection",
    "run_terrain",
]
