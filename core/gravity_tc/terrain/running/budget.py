"""Sharing TOLERANCE among the kinds of error. docs/tolerance.md gives the reasons."""

from __future__ import annotations

import math
from typing import Any

from ...common.constants import G_MGAL, MICROGAL_IN_MGAL
from ..ground.geometry import nominal_cell
from ..ground.model import TerrainModel
from ..summation.nodes import Accuracy

_FINEST_TOLERANCE = 0.001  # µGal; cut cells and prisms are this exact when every cell is summed
_FINEST_IN_SINGLE_PRECISION = 0.5  # µGal; rounding is a tenth of this in 300 mGal
_FEWEST_FOLDS = 2.0  # of distance, by a factor of e

# Shares of the tolerance.
_STEADY = 0.4  # if all such errors have one sign
_SCATTER = 0.15  # a standard deviation, from all the ground
_CUT_SCATTER = 0.06  # a standard deviation, from one circle
_PRISMS = 0.1  # they lie round the station, where their errors sum as those of π units do
_GENTLE = 0.1
_FIT = 0.04
# A split divides an error by 6 or more, so the blocks that pass have half the limit on average.
_LIMIT_OVER_MEAN = 2.0


def accuracy_for(model: TerrainModel, tolerance: float) -> Accuracy:
    density = max(model.density, model.water.density)
    metres = max(tolerance, _FINEST_TOLERANCE) / MICROGAL_IN_MGAL / (G_MGAL * density)
    finest = min(nominal_cell(raster.lattice) for raster in model.rasters)
    folds = max(math.log(max(zone.outer for zone in model.zones) / finest), _FEWEST_FOLDS)
    units = 2 * math.pi * folds  # of area / distance², in all the zones
    limit = _LIMIT_OVER_MEAN * metres
    return Accuracy(
        steady=_STEADY * limit / units,
        scatter=_SCATTER * limit / math.sqrt(units),
        cut_scatter=_CUT_SCATTER * limit / math.sqrt(2 * math.pi),
        gentle=_GENTLE * limit / units if tolerance else -1.0,
        prism=-1.0 if model.sloping else _PRISMS * metres / math.pi,
        fit=_FIT * metres if tolerance else 0.0,
        largest=math.inf if tolerance else 1.0,
        single_precision=tolerance >= _FINEST_IN_SINGLE_PRECISION,
    )


def with_leeway(accuracy: Accuracy, leeway: float) -> Accuracy:
    """For a body that is lighter than the rock, or that has only a share of the tolerance."""
    limits = ("steady", "scatter", "cut_scatter", "gentle", "prism", "fit")
    scaled: dict[str, Any] = {name: leeway * getattr(accuracy, name) for name in limits}
    return accuracy._replace(**scaled)
