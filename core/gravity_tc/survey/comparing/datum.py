"""What changes are counted from, and the errors of differences from it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.constants import ABSOLUTE_GRAVITY
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...common.record import assume
from ..identity.aliases import Aliases, line_and_station_key
from .visits import Visit


def is_absolute(visit: Visit) -> bool:
    lowest, highest = ABSOLUTE_GRAVITY
    return bool(((visit.gravity > lowest) & (visit.gravity < highest)).all())


def require_absolute(earlier: Visit, later: Visit, reference: Sequence[str]) -> None:
    if reference:
        raise InputError("ABSOLUTE counts the changes from no station. Clear it, or REFERENCE.")
    for visit in (earlier, later):
        if not is_absolute(visit):
            raise InputError(
                f"{visit.source}: its gravity is relative, so it shows no absolute change. Adjust "
                "it with TIES, or turn ABSOLUTE off."
            )


def _base(earlier: Visit, later: Visit, feedback: Feedback) -> Array:
    for visit in (earlier, later):
        if visit.is_base.any():
            names = listing(earlier.stations.name[visit.is_base])
            assume(feedback, f"Gravity hasn't changed at {names}, the base of {visit.source}.")
            return visit.is_base
    raise InputError(
        "The surveys share no base to count the changes from. Name one or more stable stations in "
        f"REFERENCE. They share: {listing(earlier.stations.name)}."
    )


def reference_stations(
    earlier: Visit, later: Visit, names: Sequence[str], aliases: Aliases, feedback: Feedback
) -> Array:
    """Which of the shared stations the changes are counted from."""
    if not names:
        return _base(earlier, later, feedback)
    keys = earlier.keys(aliases)
    wanted = {line_and_station_key(aliases.of(name)): name for name in names}
    if lacking := [name for key, name in wanted.items() if key not in keys]:
        raise InputError(
            f"The reference {listing(lacking)} doesn't have gravity in both surveys. They share: "
            f"{listing(earlier.stations.name)}."
        )
    return np.isin(keys, list(wanted))


def independent_variance(visit: Visit) -> Array:
    """Each station's, without what all share. With no own_sd_mgal it is on the safe side."""
    return np.where(np.isnan(visit.own_sd), visit.sd, visit.own_sd) ** 2


def variance_from_mean(variance: Array, weight: Array) -> Array:
    """Of each of some independent values, less their weighted mean."""
    return np.asarray(np.maximum(variance * (1 - 2 * weight) + weight**2 @ variance, 0))


def _is_counted_from(visit: Visit, weight: Array) -> bool:
    """Whether the visit's own errors are those from the reference already."""
    return not visit.sd[weight > 0].any()


def variance_from_reference(visit: Visit, weight: Array) -> Array:
    if _is_counted_from(visit, weight):
        return np.asarray(visit.sd**2)
    return variance_from_mean(independent_variance(visit), weight)


def report_rough_errors(visits: Sequence[Visit], weight: Array, feedback: Feedback) -> None:
    rough = [
        visit.source
        for visit in visits
        if np.isnan(visit.own_sd).any() and not _is_counted_from(visit, weight)
    ]
    if rough:
        assume(
            feedback,
            f"{listing(rough)}: with no own_sd_mgal, the stations' errors are independent. What "
            "they share through the base makes the changes' errors too large. Adjust network "
            "writes that field.",
        )
