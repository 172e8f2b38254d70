"""The unknowns of a network: each loop's offset and drift, each tare, and each meter's scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from .least_squares import Solution, solve
from .occupations import HOUR, Occupations

UNKNOWN_DRIFT = 0.03  # mGal/h; the standard deviation given to a drift that no repeat measures
_FREE = 100.0  # mGal; keeps a term solvable that the readings leave open
_FIXED_SD = 1e-6
_REJECTED_VARIANCE = 1e4
_SCALE_SPREAD = 0.01  # wide: real CG-5s differ by up to 0.4 %
_LOOSEST_SCALE = 1e-3  # a solved scale any less certain is no better than the maker's


def drift_shapes(fraction: Array, degree: int) -> Array:
    """Polynomials over a loop. All but the first vanish at both ends, where the base is read."""
    bow = 4 * fraction * (1 - fraction)
    return np.array([fraction, bow, bow * (1 - 2 * fraction)][:degree]).reshape(
        degree, len(fraction)
    )


def tied(occupations: Occupations, ties: list[int], station_count: int) -> Array:
    """Which stations a chain of shared loops joins to a tie. A tare breaks a loop in two."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    stretch = station_count + occupations.loop + np.cumsum(occupations.after_tare)
    size = int(stretch.max()) + 1
    links = coo_matrix((np.ones(len(stretch)), (occupations.station, stretch)), (size, size))
    part = connected_components(links, directed=False)[1][:station_count]
    return np.isin(part, part[ties])


class NetworkModel:
    """Rows are the occupations and then the ties. Stations and loops are renumbered from 0."""

    def __init__(
        self,
        occupations: Occupations,
        meter: Array,
        ties: tuple[Array, Array, Array],
        degree: int,
        setup_sd: float,
    ) -> None:
        """`meter` is each occupation's; `ties` holds stations, values and standard deviations."""
        self.occupations, self.degree, self.count = occupations, degree, len(occupations)
        tie_station, tie_gravity, tie_sd = ties
        self.stations, self.station = np.unique(
            np.append(occupations.station, tie_station), return_inverse=True
        )
        self.loops, first, self.loop = np.unique(
            occupations.loop, return_index=True, return_inverse=True
        )
        self.meters, self.meter = np.unique(meter, return_inverse=True)
        self.start = occupations.seconds[first]
        self.length = np.maximum(np.maximum.reduceat(occupations.seconds, first) - self.start, 1.0)
        self.level = occupations.gravity[first]
        self.datum = float(tie_gravity[0])
        self.values = np.append(
            occupations.gravity - self.level[self.loop], tie_gravity - self.datum
        )
        self.prior_variance = np.append(
            occupations.variance + setup_sd**2, np.maximum(tie_sd, _FIXED_SD) ** 2
        )

        self.tares = occupations.after_tare.copy()
        self.tares[first] = False
        self.rejected = np.zeros(len(self.values), dtype=bool)
        self.doubt = np.zeros(len(self.values))  # variance added where a fault can't be placed
        self.variance_factor = 1.0
        self.drift_sd = np.full((len(self.loops), degree), _FREE)
        self.scaled = np.zeros(len(self.meters), dtype=bool)
        self.scales_are_relative = (
            False  # without ties to fix them, they only make the meters agree
        )
        self._gravity = np.zeros(len(self.stations))

    def _scale_mixing(self) -> Array:
        """From the scale parameters to the meters' excess of scale."""
        scaled = self.scaled * 1.0
        return np.diag(scaled) - self.scales_are_relative * np.outer(scaled, scaled) / max(
            scaled.sum(), 1
        )

    def scales(self, solution: Solution) -> dict[str, tuple[float, float]]:
        """The factor for each solved meter's readings, and its standard deviation."""
        own = np.arange(len(solution.parameters))[-len(self.meters) :]
        mixing = self._scale_mixing()
        excess = mixing @ solution.parameters[own]
        sd = np.sqrt(np.diag(mixing @ solution.covariance[np.ix_(own, own)] @ mixing))
        return {
            str(self.meters[n]): (1 / (1 + excess[n]), sd[n]) for n in np.flatnonzero(self.scaled)
        }

    def _columns(self) -> Any:
        from scipy.sparse import coo_matrix

        rows, terms = np.arange(self.count), 1 + self.degree
        fraction = (self.occupations.seconds - self.start[self.loop]) / self.length[self.loop]
        shapes = [np.ones(self.count), *drift_shapes(fraction, self.degree)]
        entries = [(rows, self.loop * terms + term, shape) for term, shape in enumerate(shapes)]
        column = len(self.loops) * terms
        for tare in np.flatnonzero(self.tares):
            after = np.arange(tare, np.searchsorted(self.loop, self.loop[tare], "right"))
            entries.append((after, np.full(len(after), column), np.ones(len(after))))
            column += 1
        # Adjusted gravity, not the readings: their noise would bias the scale.
        gravity, mixing = self._gravity[self.station[: self.count]], self._scale_mixing()
        for meter in np.flatnonzero(self.scaled):
            share = mixing[self.meter, meter]
            own = np.flatnonzero(share)
            entries.append((own, np.full(len(own), column + meter), (share * gravity)[own]))
        row, place, value = map(np.concatenate, zip_equal(*entries))
        return coo_matrix(
            (value, (row, place)), (len(self.values), column + len(self.meters))
        ).tocsr()

    def solve(self) -> Solution:
        variance = self.prior_variance.copy()
        variance[: self.count] *= self.variance_factor
        variance = np.where(self.rejected, _REJECTED_VARIANCE, variance + self.doubt)
        loop_priors = np.column_stack([np.full(len(self.loops), np.inf), self.drift_sd])
        scale_priors = np.full(len(self.meters), _SCALE_SPREAD if self.scales_are_relative else 1)
        priors = [loop_priors.ravel(), np.full(self.tares.sum(), 10 * _FREE), scale_priors]
        solution = solve(
            self.station, self._columns(), self.values, variance, np.concatenate(priors)
        )
        self._gravity = solution.gravity
        return solution

    def split(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Each loop's offset and drift terms, the tares, and each meter's excess of scale."""
        terms, meters = len(self.loops) * (1 + self.degree), len(self.meters)
        return (
            parameters[:terms].reshape(len(self.loops), -1),
            parameters[terms:-meters],
            parameters[-meters:],
        )

    def hold_open_terms(self, solution: Solution) -> bool:
        """Hold near zero the drifts and scales that the readings don't measure. True if any was."""
        loops = self.split(solution.parameter_variance**0.5)[0]
        usual = (UNKNOWN_DRIFT * np.maximum(self.length / HOUR, 0.5))[:, None] * [1, 0.25, 0.25][
            : self.degree
        ]
        scales = {meter: sd for meter, (_, sd) in self.scales(solution).items()}
        if max(scales.values(), default=0) > _LOOSEST_SCALE:
            # One at a time, since a loose relative scale loosens the mean that the others refer to.
            self.scaled &= self.meters != max(scales, key=lambda meter: scales[meter])
            self.scaled &= not (self.scales_are_relative and self.scaled.sum() < 2)
            return True
        unmeasured = (loops[:, 1:] > 3 * usual) & (self.drift_sd == _FREE)
        # The highest terms go first: with them held, the lower ones may be measured after all.
        unmeasured[:, :1] &= not unmeasured[:, 1:].any()
        self.drift_sd[unmeasured] = usual[unmeasured]
        return bool(unmeasured.any())

    def settle(self) -> Solution:
        solution = self.solve()
        while self.hold_open_terms(solution):
            del solution  # its covariance is large
            solution = self.solve()
        return solution

    @property
    def drift_is_measured(self) -> Array:
        return (self.drift_sd[:, :1] == _FREE).all(axis=1)

    @property
    def trusted(self) -> Array:
        return ~self.rejected & (self.doubt == 0)
