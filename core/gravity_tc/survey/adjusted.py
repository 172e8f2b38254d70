"""The result of a network adjustment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Tabular
from ..instruments.readings import Readings
from ..stations.points import Stations

USED = "used"
REJECTED = "rejected"
DOUBTFUL = "doubtful"
UNTIED = "not tied"


@dataclass(frozen=True)
class ReadingFit(Tabular):
    """One value for each reading, in the order given."""

    status: Array  # "used", "rejected", "doubtful" or "not tied"
    reason: Array
    adjusted_loop: Array
    drift_mgal: Array  # since the loop began, tares included; it was subtracted
    residual_mgal: Array  # observed less adjusted


@dataclass(frozen=True)
class Links(Tabular):
    """One value for each move of a meter from one station to the next."""

    from_station: Array
    to_station: Array
    meter: Array
    loop: Array
    time_utc: Array
    observed_mgal: Array  # the difference, after drift and scale
    adjusted_mgal: Array
    residual_mgal: Array
    sd_mgal: Array  # of the observed difference


@dataclass(frozen=True)
class LoopFit:
    """A loop's drift as it was applied, and the occupations that show it."""

    name: str
    drift_mgal_h: float  # the mean rate
    drift_sd_mgal_h: float
    is_measured: bool
    curve: tuple[Array, Array]  # times and mGal
    times: Array
    observed_mgal: Array  # on the curve's scale
    residual_mgal: Array
    status: Array
    is_checked: Array  # other occupations constrain this one
    station: Array


@dataclass(frozen=True)
class Network(Tabular):
    """The result of `adjust_network`: gravity at each station, and how well the readings fit.

    Attributes
    ----------
    stations : Stations
        The n stations that have readings, in the order first read.
    gravity_mgal : numpy.ndarray, shape (n,)
        Gravity at each station's mark, in mGal. NaN for a station that is tied to nothing.
    gravity_sd_mgal : numpy.ndarray, shape (n,)
        Its standard deviation in mGal, scaled to the size of the residuals.
    occupations : numpy.ndarray, shape (n,)
        How many set-ups of a meter were used at each station.
    table_row : numpy.ndarray, shape (n,)
        Each station's row in the station table, or -1.
    base : str
        The name of the first tied station.
    readings : Readings
        The readings, with their corrections.
    fit : ReadingFit
        A table of each reading's status, reason, loop, drift and residual, in mGal.
    links : Links
        A table of each move of a meter, with its observed and adjusted difference in mGal.
    loops : list of LoopFit
        Each loop's drift, in mGal/h.
    tares : list of str
        The size and the place of each jump in a meter's readings.
    scales : dict of str to (float, float)
        For each meter whose scale was solved: the factor, and its standard deviation.
    variance_factor : float
        The residuals' variance over the stated one. NaN if no reading checks another.
    freedom : float
        Its degrees of freedom.
    passes_variance_test : bool
        Whether the residuals fit the stated errors, by a two-sided chi-squared test at 5 %.
    own_sd_mgal : numpy.ndarray, shape (n,)
        A station's error without the part that all share through the base and the ties, in mGal.
        The error of a difference between two stations is about the root of their squares' sum.
    gradient_mgal_m, gradient_sd_mgal_m : numpy.ndarray, shape (n,)
        The fall of gravity with height, and its standard deviation, at a station that was read at
        several heights. NaN elsewhere.
    """

    stations: Stations
    gravity_mgal: Array
    gravity_sd_mgal: Array
    occupations: Array
    table_row: Array
    base: str
    readings: Readings
    fit: ReadingFit
    links: Links
    loops: list[LoopFit]
    tares: list[str]
    scales: dict[str, tuple[float, float]]
    variance_factor: float
    freedom: float
    passes_variance_test: bool
    own_sd_mgal: Array = None  # type: ignore[assignment]
    gradient_mgal_m: Array = None  # type: ignore[assignment]
    gradient_sd_mgal_m: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in ("own_sd_mgal", "gradient_mgal_m", "gradient_sd_mgal_m"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self.stations), np.nan))

    def to_columns(self) -> dict[str, Array]:
        """Return the stations as a table, named like the plugin's output fields.

        Returns
        -------
        dict of str to numpy.ndarray, each of shape (n,)
            station, gravity_mgal, gravity_sd_mgal, occupations, is_base, height_m and
            own_sd_mgal. If a gradient was solved, gradient_mgal_m and gradient_sd_mgal_m too.
        """
        columns = {
            "station": self.stations.name,
            "gravity_mgal": self.gravity_mgal,
            "gravity_sd_mgal": self.gravity_sd_mgal,
            "occupations": self.occupations,
            "is_base": self.stations.name == self.base,
            "height_m": self.stations.height,
            "own_sd_mgal": self.own_sd_mgal,
        }
        if np.isfinite(self.gradient_mgal_m).any():
            columns["gradient_mgal_m"] = self.gradient_mgal_m
            columns["gradient_sd_mgal_m"] = self.gradient_sd_mgal_m
        return columns
