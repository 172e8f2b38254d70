"""What the DEMs' cells cost, and what finer ones would gain."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..terrain.ground.settings import Terrain, all_dems
from ..terrain.result import TerrainCorrection
from .section import Section
from .wording import measure_text

_LEFT_BY_A_THIRD = 1 / 3  # of the error, by cells a third as wide; docs/terrain-errors.md
_MATTERS = 0.005  # mGal; a land meter's own error


def add_terrain_error(
    section: Section, correction: TerrainCorrection, terrain: Terrain, total_sd: Array | None = None
) -> None:
    """`total_sd` is the anomalies'. Advice is given only where the terrain's part rules it."""
    own = correction.tc_sd_mgal
    known = np.isfinite(own) if total_sd is None else np.isfinite(own + total_sd)
    if not known.any():
        return
    own = own[known]
    rest = np.zeros(len(own))
    if total_sd is not None:
        rest = np.sqrt(np.maximum(total_sd[known] ** 2 - own**2, 0))

    def usual(values: Array) -> str:
        return measure_text(float(np.median(values)), "mGal")

    section.heading("Error of the terrain correction")
    section.text(
        f"It is {usual(own)} at the median station, and up to {measure_text(own.max(), 'mGal')} "
        "(tc_sd_mgal). Relief that is too small for the DEMs' cells mostly leaves a correction "
        "too low."
    )
    rules = own > np.maximum(rest, _MATTERS)
    if not rules.any() or any(dem.height_sd for dem in all_dems(terrain)):
        return
    before = np.hypot(own, rest)[rules]
    after = np.hypot(_LEFT_BY_A_THIRD * own, rest)[rules]
    section.text(
        f"It is the largest known error at {rules.sum():,} of {len(own):,} stations. DEMs with "
        f"cells a third as wide would bring their usual error from {usual(before)} down to about "
        f"{usual(after)}. The cells nearest to the stations matter most."
    )
