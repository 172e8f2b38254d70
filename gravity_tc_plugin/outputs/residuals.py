"""What a gridding found at each station, as a layer and as numbers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gravity_tc import Gridded, Stations
from gravity_tc.common import Array
from gravity_tc.maps import BLUNDER

from ..parameters import FeaturesOutput
from ..run import Run
from .features import write_features
from .shapes import point_shapes

OUTPUT_RESIDUALS = FeaturesOutput(
    "OUTPUT_RESIDUALS",
    "Grid's residuals",
    help=(
        "Each station's value minus the surface that is made without it, in the value's unit. "
        "Blunders and narrow anomalies are marked."
    ),
)
NUMBERS = (
    ("CV_RMS", "Cross-validation error, RMS"),
    ("GAP_RMS", "Cross-validation error in gaps, RMS"),
    ("BLUNDERS", "Blunders left out of the grid"),
)


def write_residuals(
    run: Run, gridded: Gridded, columns: Mapping[str, Array], stations: Stations
) -> None:
    """`stations` are the grid's, in the CRS that the layer is to have."""
    blunders = int(np.count_nonzero(gridded.grid_status == BLUNDER))
    run.results.update(CV_RMS=gridded.cv_rms, GAP_RMS=gridded.gap_rms, BLUNDERS=blunders)
    if blunders and run.delivery.destination(OUTPUT_RESIDUALS) is None:
        run.log.info(
            f"To see every blunder on the map, ask for the output {OUTPUT_RESIDUALS.label} "
            f"({OUTPUT_RESIDUALS.name})."
        )
    write_features(run, OUTPUT_RESIDUALS, columns, point_shapes(stations), unit=gridded.grid.unit)
