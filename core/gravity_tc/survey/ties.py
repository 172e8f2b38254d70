"""Absolute ties: stations whose gravity is known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..tables.names import station_name
from ..tables.reading import read_table
from ..tables.table import STATION, TO_MGAL, Table, heading_words
from .matching import Matched

_GRAVITY = ("gravity absolutegravity gravityeff", "g gabs grav value")
_SD = "sd gravitysd ste steeff se sigma uncertainty error stddev"
_HEADINGS = " ".join([*STATION, *_GRAVITY, _SD]).split()
_UNSTATED_SD = 0.01  # mGal


@dataclass(frozen=True)
class Tie:
    """Gravity in mGal, `height` metres above the station's mark. An `sd` of 0 holds it fixed.

    Gravity at the station falls by `gradient` h + `gradient_change` h² mGal up to a height h. With
    no `gradient`, the survey's is used.
    """

    gravity: float
    sd: float = 0.0
    height: float = 0.0
    gradient: float | None = None
    gradient_change: float = 0.0

    def __post_init__(self) -> None:
        require_range("A tie's gravity", self.gravity, -1e6, 1e6, "mGal")
        require_range("A tie's standard deviation", self.sd, 0, 100, "mGal")
        require_range("A tie's height above its mark", self.height, -10, 10, "m")
        require_range("A tie's gradient", self.gradient or 0, 0, 1, "mGal/m")


def ties_from_table(table: Table, feedback: Feedback) -> dict[str, Tie]:
    station, column = table.require("station", *STATION), table.require("gravity", *_GRAVITY)
    gravity = table.filled(column)
    unit = next(
        (u for u in (1.0, 1e-3, 1e5, 0.1, 1e-4) if (np.abs(gravity * u - 980_000) < 10_000).all()),
        None,
    )
    if unit is None:
        raise InputError(
            f"{table.source}: {table.headings[column]} isn't absolute gravity in every row. "
            "Give whole values in mGal (about 980,000) or in µGal."
        )
    sd_column = table.find("standard deviation", _SD)
    sd = table.numbers(sd_column)
    if sd_column is not None:
        sd *= next(
            (TO_MGAL[w] for w in heading_words(table.headings[sd_column]) if w in TO_MGAL), unit
        )
    if np.isnan(sd).any():
        feedback.warn(
            f"{table.source}: ties with no standard deviation were given {_UNSTATED_SD} mGal."
        )
    height = np.nan_to_num(
        table.numbers(table.find("height", "heff effectiveheight heightabovemark tieheight"))
    )
    is_polynomial = table.named("a") and table.named("b")  # g(h) = g(0) + a h + b h², in µGal
    gradient = table.numbers(
        table.find("gradient", "gradient verticalgradient vgg", "a" if is_polynomial else "-")
    )
    change = -1e-3 * np.nan_to_num(table.numbers(table.find("b", "b" if is_polynomial else "-")))
    gradient = np.abs(np.where(np.abs(gradient) > 10, gradient / 1000, gradient))
    ties: dict[str, Tie] = {}
    for row, text in enumerate(table.texts(station)):
        if station_name(text) in ties:
            table.refuse(row, station, "which an earlier row has too. Keep one.")
        try:
            ties[station_name(text)] = Tie(
                gravity[row] * unit,
                _UNSTATED_SD if np.isnan(sd[row]) else sd[row],
                height[row],
                None if np.isnan(gradient[row]) else gradient[row],
                change[row],
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    return ties


def read_tie_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    return read_table(path, _HEADINGS, "station,gravity_mgal,sd_mgal", feedback, sheet)


def read_ties(path: PathLike, *, feedback: Feedback | None = None) -> dict[str, Tie]:
    """Read a CSV or .xlsx table of station, gravity and standard deviation, in mGal or µGal."""
    feedback = feedback or Feedback()
    return ties_from_table(read_tie_file(path, feedback), feedback)


def locate_ties(
    ties: Mapping[str, Tie | float], matched: Matched, base: str | None, feedback: Feedback
) -> dict[int, Tie]:
    """The ties by station index. The base must have been read; a table may list others."""
    located, unread = {}, []
    names = matched.stations.name
    for name, tie in ties.items():
        found = matched.find(str(name))
        if len(found) > 1:
            raise InputError(
                f"The base {name!r} is on several lines: {listing(names[found])}. "
                "Name it as line/station, or list it once with no line in the station table."
            )
        if found and found[0] in located:
            raise InputError(
                f"Station {name} is tied twice. Give it as the base or as a tie, not both."
            )
        if found:
            located[found[0]] = tie if isinstance(tie, Tie) else Tie(float(tie))
        else:
            unread.append(str(name))
    if base in unread or (unread and not located):
        visits = np.bincount(matched.of_reading)
        raise InputError(
            f"The base station {base if base in unread else listing(unread)!r} has no readings. "
            "The stations, most read first, are: "
            f"{listing(names[np.argsort(-visits, kind='stable')])}."
        )
    if unread:
        feedback.warn(
            f"Left out {counted(len(unread), 'tie')} with no readings: {listing(unread)}."
        )
    values = [tie.gravity for tie in located.values()]
    if values and max(values) - min(values) > 20_000:
        raise InputError(
            f"The ties run from {min(values):g} to {max(values):g} mGal. "
            "Give the base its absolute gravity too, or leave the base out."
        )
    return located
