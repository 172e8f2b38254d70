"""What the columns of a coordinate list hold, when it has no header to say so."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..tables import schema
from ..tables.table import Table
from ..tables.values import is_blank, is_number_or_angle
from .coordinates import fits_its_zone, is_projected

_MOST_NUMBERS = 4  # two coordinates, a height and a code
_LARGEST_NAME = 99_999  # a larger whole number is more likely a coordinate
_USUAL_LATITUDE = 72.0  # few surveys are nearer to a pole
_CURE = (
    "Add a header such as station,longitude,latitude,height, or give the columns' numbers in "
    "STATION_COLUMN, X_COLUMN, Y_COLUMN and HEIGHT_COLUMN."
)


def _refusal(table: Table, problem: str) -> InputError:
    first = listing("" if cell is None else cell for cell in table.rows[0])
    return InputError(
        f"{table.source}: it has no header, and {problem}. It starts: {first}. {_CURE}"
    )


def _filled(table: Table, index: int) -> list[str]:
    return [text for text in table.texts(index) if not is_blank(text)]


def _holds_numbers(table: Table, index: int) -> bool:
    """Most cells decide, so that a mistyped one is refused and doesn't shift the columns."""
    cells = _filled(table, index)
    return 2 * sum(map(is_number_or_angle, cells)) > len(cells)


def _holds_counts(table: Table, index: int) -> bool:
    return all(text.isdecimal() and int(text) <= _LARGEST_NAME for text in _filled(table, index))


def _name_index(table: Table, numeric: list[int], free: list[int]) -> int:
    texts = [index for index in free if index not in numeric and _filled(table, index)]
    if 0 in texts or (0 in free and _holds_counts(table, 0)):
        return 0
    if 0 in free and (len(numeric) >= _MOST_NUMBERS or len(free) < len(table.headings)):
        return 0
    if texts:
        return texts[0]
    raise _refusal(table, "no column of station names")


def _has_letter(table: Table, index: int, letters: str) -> bool:
    following = _filled(table, index + 1) if index + 1 < len(table.headings) else []
    if following and set(following) <= set(letters):
        return True
    pattern = re.compile(rf"^[{letters}]|[{letters}]$")
    return any(pattern.search(text) for text in _filled(table, index))


def _x_is_first(table: Table, first: int, second: int, crs: str | None) -> tuple[bool, bool]:
    """Whether the longitude or easting comes first, and whether the values prove it."""
    if _has_letter(table, first, "EW") or _has_letter(table, second, "NS"):
        return True, True
    if _has_letter(table, first, "NS") or _has_letter(table, second, "EW"):
        return False, True
    if crs and is_projected(crs, table):
        one = table.numbers(first)
        other = table.numbers(second)
        as_listed = fits_its_zone(one, other, crs)
        swapped = fits_its_zone(other, one, crs)
        return as_listed or not swapped, as_listed != swapped
    first_size, second_size = (
        np.nan_to_num(np.abs(table.numbers(index, schema.ANY_ANGLE))).max()
        for index in (first, second)
    )
    if max(first_size, second_size) > 90:
        return first_size > 90, True
    return second_size <= max(_USUAL_LATITUDE, first_size), False


def list_roles(
    table: Table, crs: str | None, chosen: Mapping[str, str], feedback: Feedback
) -> dict[str, str]:
    """The heading for each role. The usual list has a name, two coordinates, a height, a code."""
    roles = {role: table.require(schema.STATION, given) for role, given in chosen.items() if given}
    free = [index for index in range(len(table.headings)) if index not in roles.values()]
    numeric = [index for index in free if _holds_numbers(table, index)]
    if "station" not in roles:
        roles["station"] = _name_index(table, numeric, free)
    numeric = [index for index in numeric if index != roles["station"]]

    for index in set(range(min(numeric, default=0), max(numeric, default=0))) - set(numeric):
        # Passing over mistyped coordinates would put the heights in their place.
        is_mistyped = any(re.search(r"\d[.,]\d", text) for text in _filled(table, index))
        if is_mistyped and index not in roles.values():
            raise _refusal(table, f"column {index + 1} can't be read as numbers")

    doubts = []
    lacking = [role for role in ("x", "y") if role not in roles]
    if len(numeric) < len(lacking):
        raise _refusal(table, "no two columns of coordinates beside the names")
    if lacking and len(numeric) > len(lacking) + 1 and _holds_counts(table, numeric[0]):
        raise _refusal(table, "too many columns of numbers to tell which are the coordinates")
    roles.update(zip(lacking, numeric))
    if len(lacking) == 2:
        is_first, is_proved = _x_is_first(table, roles["x"], roles["y"], crs)
        if not is_first:
            roles["x"], roles["y"] = roles["y"], roles["x"]
        if not is_proved:
            doubts.append(
                f"Column {roles['x'] + 1} was taken as the longitude or easting, and column "
                f"{roles['y'] + 1} as the latitude or northing. If they are the other way round, "
                "the places, tides and anomalies are all wrong."
            )
    after = [index for index in numeric if index > max(roles["x"], roles["y"])]
    if "height" not in roles and after:
        roles["height"] = after[0]
        if not all(_holds_counts(table, index) for index in after[1:]):
            doubts.append(f"Column {after[0] + 1} was taken as the height, though more follow it.")
    if doubts:
        feedback.warn(f"{table.source}: it has no header. {' '.join(doubts)} {_CURE}")
    return {role: table.headings[index] for role, index in roles.items()}
