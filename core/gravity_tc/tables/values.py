"""Numbers and angles as people type them. Each parser raises ValueError."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

from .text import tidy

_BLANKS = frozenset(("", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none", "?"))
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a decimal, or thousands?
# A number with a decimal mark, which is group 2, and perhaps another mark between thousands.
_DECIMAL = re.compile(r"[-+]?[\d ']*(?:([.,])\d{3})*(?!\1)([.,])\d+(?:[eE][-+]?\d+)?")
# Groups: the whole part, the mark between its thousands, and the fraction.
_GROUPED = re.compile(r"([-+]?\d{1,3}(?:([ ',.’])\d{3})(?:\2\d{3})*)(?!\2)([.,]\d*)?")
_ANGLE = re.compile(
    r"(?P<before>[NSEW]?)\s*(?P<sign>[-+]?)\s*(?P<degrees>[\d.]+)"
    r"(?:[\s°º˚D:]+(?P<minutes>[\d.]+)(?:[\s'′’M:]+(?P<seconds>[\d.]+))?)?"
    r"[\s°º˚'′’\"″”]*(?P<after>[NSEW]?)"
)


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().casefold() in _BLANKS
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that the cells' numbers show beyond doubt, if they agree on one."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and not _EITHER_WAY.fullmatch(cell.strip()):
            match = _DECIMAL.fullmatch(cell.strip())
            if match and cell.count(match[2]) == 1:
                marks.add(match[2])
    return marks.pop() if len(marks) == 1 else None


def _finite(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("which isn't a number. Correct it, or leave the cell empty")
    return number


def parse_number(cell: Any, mark: str | None = None) -> float:
    """`mark` is the decimal mark that the rest of the table uses."""
    if not isinstance(cell, str):
        return _finite(cell)
    text = tidy(cell).strip().lstrip("'")
    if _EITHER_WAY.fullmatch(text) and text[-4] != (mark or "."):
        raise ValueError(
            "which could be a decimal or a number of thousands. "
            "Write the table's numbers with one decimal mark and no thousands separator"
        )
    grouped = None if _EITHER_WAY.fullmatch(text) else _GROUPED.fullmatch(text)
    starts_with_zero = re.fullmatch(r"[-+]?0\d*[.,]\d+", text)  # so 0,125 has no thousands
    if grouped and not starts_with_zero:
        whole, thousands_mark, fraction = grouped.groups("")
        text = whole.replace(thousands_mark, "") + fraction
    text = text.replace(",", ".")
    return _finite(text if _NUMBER.fullmatch(text) else None)


def is_number_or_angle(cell: Any) -> bool:
    """Whether a cell could be a coordinate. A letter and a whole number, such as N12, is a name."""
    if not isinstance(cell, str):
        return isinstance(cell, (int, float))
    text = tidy(cell).strip().lstrip("'")
    if _GROUPED.fullmatch(text) or _NUMBER.fullmatch(text.replace(",", ".")):
        return True
    match = _ANGLE.fullmatch(text.replace(",", ".").upper())
    return bool(match and (match["minutes"] or "." in match["degrees"]))


def parse_angle(cell: Any, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    if not isinstance(cell, str):
        return _finite(cell)
    text = tidy(cell).strip().lstrip("'").replace(",", ".")
    if _NUMBER.fullmatch(text):
        return _finite(text)
    # In 25d37m18s the s is a unit, and not the south.
    text = re.sub(r"(?<=m)(\s*[\d.]+)s", r"\1 ", text, flags=re.IGNORECASE)
    match = _ANGLE.fullmatch(text.upper())
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part] if match else []
    if not match or not all(_NUMBER.fullmatch(part) for part in parts):
        raise ValueError("which isn't an angle. Write it as -25.6218 or 25°37'18.5\"S")
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("which has impossible minutes or seconds. Correct it")
    letter = match["before"] + match["after"]
    if letter and (letter not in tuple(hemispheres) or match["sign"] == "-"):
        raise ValueError(f"but it must have either a sign or one of {' and '.join(hemispheres)}")
    size = _finite(sum(float(part) / 60**order for order, part in enumerate(parts)))
    return -size if match["sign"] == "-" or letter in ("S", "W") else size
