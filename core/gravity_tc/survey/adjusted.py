"""The result of a network adjustment."""

from __future__ import annotations

from dataclasses import dataclass

from ..common.arrays import Array
from ..instruments.readings import Readings
from ..stations.points import Stations

USED, REJECTED, DOUBTFUL, UNTIED = "used", "rejected", "doubtful", "not tied"


@dataclass(frozen=True)
class ReadingFit:
    """One value for each reading, in the order given."""

    status: Array  # "used", "rejected", "doubtful" or "not tied"
    reason: Array
    adjusted_loop: Array
    drift_mgal: Array  # since the loop began, tares included; it was subtracted
    residual_mgal: Array  # observed less adjusted


@dataclass(frozen=True)
class Links:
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
class Network:
    """Station gravity in mGal; NaN for a station that is tied to nothing.

    `variance_factor` is the residuals' variance over the stated one, with `freedom` degrees of
    freedom; the standard deviations are already scaled by it. `scales` holds each solved meter's
    factor and its standard deviation.
    """

    stations: Stations
    gravity_mgal: Array
    gravity_sd_mgal: Array
    occupations: Array
    table_row: Array  # the station's row in the station table, or -1
    base: str
    readings: Readings  # with their corrections
    fit: ReadingFit
    links: Links
    loops: list[LoopFit]
    tares: list[str]
    scales: dict[str, tuple[float, float]]
    variance_factor: float
    freedom: float
    passes_variance_test: bool
