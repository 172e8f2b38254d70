"""Comparing two adjusted surveys, station by station."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.arrays import Array, Tabular, columns
from ...common.compat import keyword_only
from ...common.constants import LAKE_DENSITY, LINEAR_FREE_AIR_GRADIENT, SLAB_MGAL
from ...common.errors import require_range
from ...common.feedback import Feedback, advance
from ...common.record import assume
from ...stations.points import Stations, is_located
from ...tables.names import station_name
from ..identity.aliases import Aliases
from . import checks, datum
from .uplift import find_uplift, no_uplift
from .visits import Visit, as_visit, shared_stations

WATER_MGAL = SLAB_MGAL * LAKE_DENSITY  # for each metre
_DECIMALS = 7  # of mGal; these round off only the noise of subtracting large numbers


@keyword_only
@dataclass(frozen=True)
class Comparing:
    """How to compare two surveys.

    Parameters
    ----------
    absolute : bool
        Count the changes from no station. Each survey then needs absolute ties of its own.
    confidence : float
        The level, in per cent, at which a change is called significant.
    correct_heights : bool
        Take off the effect of the difference between the two surveys' heights.
    gradient : float
        The fall of gravity as a mark rises, in mGal/m. The default is the free-air gradient, so
        any mass that came or went with the move is left in the change.
    height_sd : float, optional
        The error of each station's change of height, in metres. By default it is from the
        surveys' height_sd_m, or else 0.
    aliases : mapping of str to str
        A station's name by another name for it, for one that was renamed between the surveys.
    """

    absolute: bool = False
    confidence: float = 95.0
    correct_heights: bool = True
    gradient: float = LINEAR_FREE_AIR_GRADIENT
    height_sd: float | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_range("The confidence level", self.confidence, 50, 99.9999, "per cent")
        require_range("The vertical gradient", self.gradient, 0, 1, "mGal/m")
        require_range("The error of a change of height", self.height_sd or 0, 0, 1, "m")

    @property
    def limit(self) -> float:
        """A change of more than this many standard deviations is significant."""
        from scipy.special import ndtri

        return float(ndtri(0.5 + self.confidence / 200))


@dataclass(frozen=True)
class Comparison(Tabular):
    """The result of `compare_surveys`, for the n stations that have gravity in both.

    Attributes
    ----------
    stations : Stations
        With the later survey's places and heights, if it has any.
    change_mgal, change_sd_mgal : numpy.ndarray, shape (n,)
        Later less earlier, against the reference and without the effect of height; and its
        standard deviation.
    significant : numpy.ndarray of bool, shape (n,)
        Whether the change is larger than its error allows, by a two-sided test.
    water_change_m, water_sd_m : numpy.ndarray, shape (n,)
        The depth of a wide layer of water that pulls as much, and its standard deviation. Divide
        it by the specific yield for the rise of the water table.
    uplift_m : numpy.ndarray, shape (n,)
        The later height less the earlier. NaN where either is missing.
    uplift_effect_mgal : numpy.ndarray, shape (n,)
        What was subtracted for it, against the reference's. It is negative for a mark that rose.
    is_reference : numpy.ndarray of bool, shape (n,)
    """

    stations: Stations
    change_mgal: Array
    change_sd_mgal: Array
    significant: Array
    water_change_m: Array
    water_sd_m: Array
    uplift_m: Array
    uplift_effect_mgal: Array
    is_reference: Array

    def to_columns(self) -> dict[str, Array]:
        """Return the stations as a table, named like the plugin's output fields.

        Returns
        -------
        dict of str to numpy.ndarray, each of shape (n,)
            station, the arrays above, and height_m.
        """
        return {"station": self.stations.name, **columns(self), "height_m": self.stations.height}


def _stations(earlier: Visit, later: Visit, aliases: Aliases) -> Stations:
    """The later places, unless the earlier survey has more."""
    has_fewer = is_located(later.stations).sum() < is_located(earlier.stations).sum()
    heights = later.stations.height
    return replace(
        earlier.stations if has_fewer else later.stations,
        height=np.where(np.isnan(heights), earlier.stations.height, heights),
        name=np.array([aliases.of(name) for name in later.stations.name]),
    )


def compare_visits(
    earlier: Visit, later: Visit, reference: Sequence[str], settings: Comparing, feedback: Feedback
) -> Comparison:
    aliases = Aliases(settings.aliases)
    earlier, later = shared_stations(earlier, later, aliases, feedback)
    checks.require_same_unit(earlier, later)
    advance(feedback, 0.5)
    is_reference = np.zeros(len(earlier.gravity), dtype=bool)
    if settings.absolute:
        datum.require_absolute(earlier, later, reference)
        assume(feedback, "The two surveys' absolute ties are separate measurements.")
    else:
        is_reference = datum.reference_stations(earlier, later, reference, aliases, feedback)
    weight = is_reference / max(is_reference.sum(), 1)

    difference = later.gravity - earlier.gravity
    observed = difference - weight @ difference
    uplift = no_uplift(len(observed))
    if settings.correct_heights:
        gradient = settings.gradient
        uplift = find_uplift(
            earlier, later, observed, weight, gradient, settings.height_sd, feedback
        )
    change = np.round(observed - uplift.effect_mgal, _DECIMALS) + 0.0
    of_gravity = sum(datum.variance_from_reference(visit, weight) for visit in (earlier, later))
    sd = np.sqrt(of_gravity + uplift.variance)

    datum.report_rough_errors((earlier, later), weight, feedback)
    checks.warn_of_same_survey(earlier, later, feedback)
    checks.warn_of_moved_stations(earlier, later, feedback)
    checks.warn_of_large_changes(earlier, change, sd, feedback)
    checks.warn_of_unsteady_reference(earlier, change, sd, is_reference, feedback)
    checks.report_absolute_change(earlier, later, weight, feedback)
    checks.warn_of_scale(earlier.gravity, change, sd, feedback)
    return Comparison(
        stations=_stations(earlier, later, aliases),
        change_mgal=change,
        change_sd_mgal=sd,
        significant=np.abs(change) > settings.limit * sd,
        water_change_m=change / WATER_MGAL,
        water_sd_m=sd / WATER_MGAL,
        uplift_m=uplift.metres,
        uplift_effect_mgal=uplift.effect_mgal,
        is_reference=is_reference,
    )


def compare_surveys(
    earlier: Any,
    later: Any,
    comparing: Comparing | None = None,
    *,
    reference: str | Sequence[str] | None = None,
    crs: str | None = None,
    feedback: Feedback | None = None,
) -> Comparison:
    """Find the change of gravity at each station between two adjusted surveys.

    The change is (later - earlier) + gradient × uplift, less its mean at the reference. A metre of
    water in a wide layer pulls 2πGρ = 0.0419 mGal.

    Parameters
    ----------
    earlier, later : Network or SurveyMap
        Columns by name, such as a DataFrame, serve too: station, gravity_mgal and gravity_sd_mgal,
        and any of own_sd_mgal, is_base, height_m and the coordinates.
    comparing : Comparing, optional
    reference : str, or several, optional
        The stations whose mean gravity hasn't changed. By default, the earlier survey's base.
    crs : str, optional
        Of eastings and northings among the columns.
    feedback : Feedback, optional

    Returns
    -------
    Comparison
        In mGal. A gain of mass under a station is positive.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> stations = {"station": ["rock", "well"], "gravity_sd_mgal": [0, 0.003]}
    >>> spring = stations | {"gravity_mgal": [0, 1.250]}
    >>> autumn = stations | {"gravity_mgal": [0, 1.229]}
    >>> found = gt.compare_surveys(spring, autumn, reference="rock")
    >>> print(f"{found.change_mgal[1]:.3f} mGal, or {found.water_change_m[1]:.2f} m of water")
    -0.021 mGal, or -0.50 m of water
    >>> print(found.significant)
    [False  True]
    """
    feedback = feedback or Feedback()
    several = np.atleast_1d(np.array([] if reference is None else reference, dtype=object))
    return compare_visits(
        as_visit(earlier, "The earlier survey", crs, feedback),
        as_visit(later, "The later survey", crs, feedback),
        [station_name(name) for name in several],
        comparing or Comparing(),
        feedback,
    )
