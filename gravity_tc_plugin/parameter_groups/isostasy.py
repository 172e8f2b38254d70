"""Parameters for the Airy root."""

from __future__ import annotations

from dataclasses import replace

from gravity_tc.common import CRUST_THICKNESS as USUAL_THICKNESS
from gravity_tc.common import MOHO_CONTRAST
from gravity_tc.terrain import Root

from ..parameters import Number, Switch
from ..run import Run
from ..steps import Step

CRUST_THICKNESS = Number(
    "CRUST_THICKNESS",
    "Crust's thickness at sea level, m",
    default=USUAL_THICKNESS,
    step=Step.ISOSTASY,
    help="The root hangs from this depth below sea level.",
)
DENSITY_CONTRAST = Number(
    "DENSITY_CONTRAST",
    "Density contrast at the root, kg/m³",
    default=MOHO_CONTRAST,
    step=Step.ISOSTASY,
    help="The mantle's density less the crust's, as a positive number.",
)
ROOT = (CRUST_THICKNESS, DENSITY_CONTRAST)
ISOSTASY = Switch(
    "ISOSTASY",
    "Isostatic residual",
    advanced=True,
    step=Step.ISOSTASY,
    help=(
        "Adds isostatic_mgal and isostatic_residual_mgal, as Isostatic correction does, and maps "
        "the residual."
    ),
)
AS_A_STEP = (ISOSTASY, *(replace(one, advanced=True, is_added=True) for one in ROOT))


def read_root(run: Run) -> Root | None:
    """None if the run doesn't ask for isostasy."""
    root = Root(**run.keywords(ROOT))
    if run[ISOSTASY]:
        return root
    if root != (USUAL_THICKNESS, MOHO_CONTRAST):
        run.log.warn("CRUST_THICKNESS and DENSITY_CONTRAST weren't used. Switch on ISOSTASY.")
    return None
