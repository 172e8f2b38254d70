"""Each loop's readings, and how much it needs a look."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...common.arrays import Array
from ...common.constants import SD_PER_MEDIAN_DEVIATION
from ..adjusted import DOUBTFUL, REJECTED, UNTIED, USED, Network
from ..network_warnings import LARGE_DRIFT
from .placing import Placed

# A reading that is used stands out if its residual passes both. They are empirical.
_LARGE_RESIDUAL = 0.03  # mGal
_LARGE_RESIDUAL_SD = 5.0  # times the survey's scatter


class Concern(IntEnum):
    NONE = 0
    HANDLED = 1  # the adjustment has dealt with a fault, and the user should agree
    OPEN = 2  # a fault may still be in the stations' values


@dataclass(frozen=True)
class ReviewedLoop:
    """One loop. The counts are of readings."""

    name: str
    rows: Array  # its readings, in time order
    drift_mgal_h: float  # NaN if no repeat measures it
    largest_residual_mgal: float  # of the readings that count; NaN if none does
    has_large_residual: bool
    lacks_repeat: bool  # it visits several stations, and nothing measures its drift
    untied: int
    doubtful: int
    rejected_by_adjustment: int
    rejected_by_user: int
    found_tares: int

    @property
    def has_large_drift(self) -> bool:
        return bool(abs(self.drift_mgal_h) > LARGE_DRIFT)

    @property
    def concern(self) -> Concern:
        if self.untied or self.doubtful or self.has_large_residual or self.has_large_drift:
            return Concern.OPEN
        if self.rejected_by_adjustment or self.found_tares or self.lacks_repeat:
            return Concern.HANDLED
        return Concern.NONE

    @property
    def badness(self) -> tuple[Concern, float]:
        """A key to sort by."""
        return self.concern, float(np.nan_to_num(self.largest_residual_mgal))


def _residual_limit(sizes: Array) -> float:
    scatter = SD_PER_MEDIAN_DEVIATION * np.median(sizes) if len(sizes) else 0.0
    return float(max(_LARGE_RESIDUAL, _LARGE_RESIDUAL_SD * scatter))


def review_loops(network: Network, placed: Placed, rows_of_loop: list[Array]) -> list[ReviewedLoop]:
    status = network.fit.status
    is_doubtful = status == DOUBTFUL
    is_untied = status == UNTIED
    by_user = network.readings.use == 0
    by_adjustment = (status == REJECTED) & ~by_user
    counts = (status == USED) | is_doubtful
    size = np.abs(placed.residual_mgal)
    limit = _residual_limit(size[counts & placed.is_checked])
    fits = {fit.name: fit for fit in network.loops}

    loops = []
    for rows in rows_of_loop:
        name = network.fit.adjusted_loop[rows[0]]
        fit = fits.get(name)
        sizes = size[rows[counts[rows]]]
        largest = float(sizes.max()) if len(sizes) else np.nan
        loop = ReviewedLoop(
            name=name,
            rows=rows,
            drift_mgal_h=float(fit.drift_mgal_h) if fit and fit.is_measured else np.nan,
            largest_residual_mgal=largest,
            has_large_residual=largest > limit,
            lacks_repeat=bool(fit and not fit.is_measured and len(set(fit.station)) > 1),
            untied=int(is_untied[rows].sum()),
            doubtful=int(is_doubtful[rows].sum()),
            rejected_by_adjustment=int(by_adjustment[rows].sum()),
            rejected_by_user=int(by_user[rows].sum()),
            found_tares=int(np.isfinite(placed.found_tare_mgal[rows]).sum()),
        )
        loops.append(loop)
    return loops
