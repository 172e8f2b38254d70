"""The unknowns of a network: the loops' offsets and drifts, tares, gradients and meters' scales."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from .gradients import FREE_GRADIENT_SD, LARGEST_EXCESS, LOOSEST_GRADIENT, Gradients
from .least_squares import Solution, solve
from .occupations import HOUR, Occupations

UNKNOWN_DRIFT = 0.03  # mGal/h; the standard deviation given to a drift that no repeat measures
# These three are empirical.
_DRIFT_TERM_SHARES = (1, 0.25, 0.25)  # of that, for the linear, quadratic and cubic terms
_SHORTEST_DRIFT_TIME = 0.5  # h; a shorter loop may drift as much as one of this length
_UNMEASURED = 3  # a term this many times less certain than its usual size isn't measured

# Wide standard deviations, in mGal, keep a term solvable that the readings leave open.
_FREE_DRIFT_SD = 100.0
_FREE_TARE_SD = 1000.0
_FIXED_SD = 1e-6  # mGal; for a tie that is held fixed
_REJECTED_VARIANCE = 1e4  # mGal²; the row has no say, but still gets a residual
_FREE_SCALE_SD = 1.0
_RELATIVE_SCALE_SD = 0.01  # wide: real CG-5s differ by up to 0.4 %
_LOOSEST_SCALE = 1e-3  # a solved scale any less certain is no better than the maker's


class Parameters(NamedTuple):
    """One value for each parameter of the model, by kind."""

    offsets: Array  # for each loop
    drifts: Array  # for each loop and term
    tares: Array
    gradients: Array  # for each of `gradient_stations`: its excess over the one that was applied
    scales: Array  # for each meter


class _Entries(NamedTuple):
    """Entries of the sparse design matrix."""

    rows: Array
    columns: Array
    values: Array


def drift_shapes(fraction: Array, degree: int) -> Array:
    """Polynomials over a loop. All but the first vanish at both ends, where the base is read."""
    quadratic = 4 * fraction * (1 - fraction)
    cubic = quadratic * (1 - 2 * fraction)
    return np.array([fraction, quadratic, cubic])[:degree]


def network_parts(occupations: Occupations, station_count: int) -> Array:
    """The same number for stations that a chain of shared loops joins. A tare breaks a loop."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    # The graph's nodes are the stations, and then the unbroken stretches of the loops.
    stretch = station_count + occupations.loop + np.cumsum(occupations.after_tare)
    size = int(stretch.max()) + 1
    links = coo_matrix((np.ones(len(stretch)), (occupations.station, stretch)), (size, size))
    _, part = connected_components(links, directed=False)
    return np.asarray(part[:station_count])


def tied(occupations: Occupations, ties: list[int], station_count: int) -> Array:
    """Which stations are joined to a tie."""
    part = network_parts(occupations, station_count)
    return np.isin(part, part[ties])


class NetworkModel:
    """Rows are the `count` occupations and then the ties.

    Stations, loops and meters are renumbered from 0. `station`, `loop` and `meter` hold each row's
    new number; `stations`, `loops` and `meters` lead back to the survey's numbers and names.
    """

    def __init__(
        self,
        occupations: Occupations,
        meter: Array,
        ties: tuple[Array, Array, Array, Array],
        degree: int,
        setup_sd: float,
    ) -> None:
        """`meter` is each occupation's.

        `ties` holds stations, values on the mark, standard deviations, and the heights that the
        values were measured at.
        """
        tie_station, tie_gravity, tie_sd, tie_height = ties
        self.occupations = occupations
        self.degree = degree
        self.count = len(occupations)
        row_station = np.append(occupations.station, tie_station)
        self.stations, self.station = np.unique(row_station, return_inverse=True)
        self.loops, self.loop = np.unique(occupations.loop, return_inverse=True)
        self.meters, self.meter = np.unique(meter, return_inverse=True)

        first_rows = np.searchsorted(occupations.loop, self.loops)
        self.loop_start = occupations.seconds[first_rows]
        loop_end = np.maximum.reduceat(occupations.seconds, first_rows)
        self.loop_seconds = np.maximum(loop_end - self.loop_start, 1.0)

        # Small values keep their precision: count from each loop's first, and from the first tie.
        self.datum = float(tie_gravity[0])
        loop_level = occupations.gravity[first_rows]
        occupation_values = occupations.gravity - loop_level[self.loop]
        self.values = np.append(occupation_values, tie_gravity - self.datum)
        tie_variance = np.maximum(tie_sd, _FIXED_SD) ** 2
        self.prior_variance = np.append(occupations.variance + setup_sd**2, tie_variance)

        self._height = np.append(occupations.height, tie_height)
        self.gradient_stations = np.unique(occupations.station[occupations.for_gradient])

        # What follows changes as the network is fitted.
        self.tares = occupations.after_tare.copy()
        self.tares[first_rows] = False
        self.rejected = np.zeros(len(self.values), dtype=bool)
        self.doubt = np.zeros(len(self.values))  # variance added where a fault can't be placed
        self.variance_factor = 1.0
        self.drift_sd = np.full((len(self.loops), degree), _FREE_DRIFT_SD)
        self.scaled = np.zeros(len(self.meters), dtype=bool)
        # Without ties to fix them, the scales only make the meters agree.
        self.scales_are_relative = False
        self.solves_gradient = np.ones(len(self.gradient_stations), dtype=bool)
        self.impossible_gradients: dict[int, float] = {}  # each one's excess, by station
        self._gravity = np.zeros(len(self.stations))

    @property
    def drift_is_measured(self) -> Array:
        """For each loop, whether the readings measure its linear drift."""
        return (self.drift_sd[:, :1] == _FREE_DRIFT_SD).all(axis=1)

    @property
    def trusted(self) -> Array:
        return ~self.rejected & (self.doubt == 0)

    def take_weights_and_scales(self, earlier: NetworkModel) -> None:
        """Start from a fitted model of nearly the same survey."""
        self.variance_factor = earlier.variance_factor
        own_ties = slice(self.count, None)
        earlier_ties = slice(earlier.count, None)
        tie_stations = self.stations[self.station[own_ties]]
        if np.array_equal(tie_stations, earlier.stations[earlier.station[earlier_ties]]):
            self.prior_variance[own_ties] = earlier.prior_variance[earlier_ties]
            self.doubt[own_ties] = earlier.doubt[earlier_ties]
        if np.array_equal(self.meters, earlier.meters):
            self.scaled = earlier.scaled.copy()
            self.scales_are_relative = earlier.scales_are_relative
        in_earlier = np.isin(self.stations, earlier.stations)
        self._gravity[in_earlier] = earlier._gravity[np.isin(earlier.stations, self.stations)]

    def loop_rows(self) -> list[Array]:
        """The rows of each loop."""
        return np.split(np.arange(self.count), np.flatnonzero(np.diff(self.loop)) + 1)

    def drift_shapes_at(self, loop: Array, moments: Array) -> Array:
        """Each drift term's shape at these times, in seconds, of these loops."""
        fraction = (moments - self.loop_start[loop]) / self.loop_seconds[loop]
        return drift_shapes(fraction, self.degree)

    def split(self, values: Array) -> Parameters:
        """The order is: each loop's offset and drift terms, the tares, gradients and scales."""
        first_tare = len(self.loops) * (1 + self.degree)
        first_scale = len(values) - len(self.meters)
        first_gradient = first_scale - len(self.gradient_stations)
        by_loop = values[:first_tare].reshape(len(self.loops), -1)
        return Parameters(
            offsets=by_loop[:, 0],
            drifts=by_loop[:, 1:],
            tares=values[first_tare:first_gradient],
            gradients=values[first_gradient:first_scale],
            scales=values[first_scale:],
        )

    def _scale_mixing(self) -> Array:
        """The matrix from the scale parameters to the meters' excess of scale."""
        scaled = self.scaled.astype(float)
        mixing = np.diag(scaled)
        if self.scales_are_relative and self.scaled.any():
            mixing -= np.outer(scaled, scaled) / scaled.sum()  # the mean excess stays 0
        return mixing

    def scales(self, solution: Solution) -> dict[str, tuple[float, float]]:
        """The factor for each solved meter's readings, and its standard deviation."""
        columns = self.split(np.arange(len(solution.parameters))).scales
        mixing = self._scale_mixing()
        factor = 1 / (1 + mixing @ solution.parameters[columns])
        covariance = mixing @ solution.covariance[np.ix_(columns, columns)] @ mixing
        sd = np.sqrt(np.diag(covariance))
        solved = np.flatnonzero(self.scaled)
        return {str(self.meters[meter]): (factor[meter], sd[meter]) for meter in solved}

    def gradients(self, solution: Solution) -> Gradients:
        """Those that are solved."""
        solved = self.solves_gradient
        return Gradients(
            stations=self.gradient_stations[solved],
            excess=self.split(solution.parameters).gradients[solved],
            sd=np.sqrt(self.split(solution.parameter_variance).gradients[solved]),
        )

    def _entries(self, column: Parameters) -> Iterator[_Entries]:
        """`column` holds each parameter's place in the design matrix."""
        rows = np.arange(self.count)
        yield _Entries(rows, column.offsets[self.loop], np.ones(self.count))
        for term, shape in enumerate(self.drift_shapes_at(self.loop, self.occupations.seconds)):
            yield _Entries(rows, column.drifts[self.loop, term], shape)
        for first, tare_column in zip_equal(np.flatnonzero(self.tares), column.tares):
            loop_end = np.searchsorted(self.loop, self.loop[first], "right")
            after = np.arange(first, loop_end)
            yield _Entries(after, np.full(len(after), tare_column), np.ones(len(after)))
        # A steeper gradient than the applied one leaves a high set-up's value too low.
        row_station = self.stations[self.station]
        raised = np.flatnonzero(np.isin(row_station, self.gradient_stations[self.solves_gradient]))
        gradient = np.searchsorted(self.gradient_stations, row_station[raised])
        yield _Entries(raised, column.gradients[gradient], -self._height[raised])
        # Adjusted gravity, not the readings: their noise would bias the scale.
        gravity = self._gravity[self.station[: self.count]]
        mixing = self._scale_mixing()
        for meter in np.flatnonzero(self.scaled):
            share = mixing[self.meter, meter]
            own = np.flatnonzero(share)
            yield _Entries(own, np.full(len(own), column.scales[meter]), share[own] * gravity[own])

    def _design_matrix(self, parameter_count: int) -> Any:
        from scipy.sparse import coo_matrix

        entries = self._entries(self.split(np.arange(parameter_count)))
        rows, columns, values = map(np.concatenate, zip_equal(*entries))
        return coo_matrix((values, (rows, columns)), (len(self.values), parameter_count)).tocsr()

    def _prior_sd(self) -> Array:
        """For each parameter, in the order of `split`."""
        offsets = np.full(len(self.loops), np.inf)
        loops = np.column_stack([offsets, self.drift_sd]).ravel()
        tares = np.full(self.tares.sum(), _FREE_TARE_SD)
        gradients = np.full(len(self.gradient_stations), FREE_GRADIENT_SD)
        scale_sd = _RELATIVE_SCALE_SD if self.scales_are_relative else _FREE_SCALE_SD
        return np.concatenate([loops, tares, gradients, np.full(len(self.meters), scale_sd)])

    def solve(self) -> Solution:
        variance = self.prior_variance.copy()
        variance[: self.count] *= self.variance_factor
        variance = np.where(self.rejected, _REJECTED_VARIANCE, variance + self.doubt)
        prior_sd = self._prior_sd()
        design = self._design_matrix(len(prior_sd))
        solution = solve(self.station, design, self.values, variance, prior_sd)
        self._gravity = solution.gravity
        return solution

    def _hold_loosest_scale(self, solution: Solution) -> bool:
        """Stop solving a scale that the readings don't measure. True if there was one."""
        scale_sd = {meter: sd for meter, (_, sd) in self.scales(solution).items()}
        if not any(sd > _LOOSEST_SCALE for sd in scale_sd.values()):
            return False
        # One at a time, since a loose relative scale loosens the mean that the others refer to.
        loosest = max(scale_sd, key=lambda meter: scale_sd[meter])
        self.scaled[self.meters == loosest] = False
        if self.scales_are_relative and self.scaled.sum() < 2:
            self.scaled[:] = False
        return True

    def _hold_open_drifts(self, solution: Solution) -> bool:
        """Hold near zero the drift terms that the readings don't measure. True if any was."""
        solved_sd = self.split(solution.parameter_variance**0.5).drifts
        hours = np.maximum(self.loop_seconds / HOUR, _SHORTEST_DRIFT_TIME)
        usual = np.outer(UNKNOWN_DRIFT * hours, _DRIFT_TERM_SHARES[: self.degree])
        unmeasured = (solved_sd > _UNMEASURED * usual) & (self.drift_sd == _FREE_DRIFT_SD)
        # The higher terms go first: with them held, the linear one may be measured after all.
        if unmeasured[:, 1:].any():
            unmeasured[:, 0] = False
        self.drift_sd[unmeasured] = usual[unmeasured]
        return bool(unmeasured.any())

    def _hold_doubtful_gradients(self, solution: Solution) -> bool:
        """Stop solving those that aren't measured, or else the most impossible. True if any."""
        stations, excess, sd = self.gradients(solution)
        held = stations[sd > LOOSEST_GRADIENT]
        if not len(held) and (np.abs(excess) > LARGEST_EXCESS).any():
            worst = np.argmax(np.abs(excess))
            self.impossible_gradients[int(stations[worst])] = float(excess[worst])
            held = stations[[worst]]
        self.solves_gradient &= ~np.isin(self.gradient_stations, held)
        return bool(len(held))

    def settle(self) -> Solution:
        """Solve, again and again, until every term that is left free is measured."""
        solution = self.solve()
        while (
            self._hold_loosest_scale(solution)
            or self._hold_open_drifts(solution)
            or self._hold_doubtful_gradients(solution)
        ):
            del solution  # its covariance is large
            solution = self.solve()
        return solution
