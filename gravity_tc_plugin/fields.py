"""The one place that makes fields, and converts values between QGIS and Python."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import count
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from gravity_tc import Feedback
from gravity_tc.common import Array, listing
from gravity_tc.tables import cut_name, iso_times, schema

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]+$)")
_LABELS = {column.label_with_unit for column in schema.FIELDS.values()}
_OF_A_CRUISE = {"normal_gravity_mgal", "free_air_mgal"}

# Our other names of one word, such as level and scale, may mean something else to the user.
_PLAIN_WORDS = ("station", "line", "longitude", "latitude", "coverage", "occupations", "course")


class Moments(np.ndarray):  # type: ignore[type-arg]
    """Marks times that must be a real date field, as the Temporal Controller needs."""


def _field_type(name: str) -> Any:
    """QGIS names a field's type by QMetaType from 3.38, and by QVariant before."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return getattr(QMetaType.Type, name)
    return getattr(QVariant, name.removeprefix("Q"))


def make_field(name: str, values: Array) -> Any:
    """A field for an array's values. Other times are text, which no format can shift out of UTC."""
    kind = {"f": "Double", "i": "Int", "b": "Int"}.get(values.dtype.kind, "QString")
    return QgsField(name, _field_type("QDateTime" if isinstance(values, Moments) else kind))


def field_label(name: str) -> str:
    return schema.FIELDS[name].label_with_unit if name in schema.FIELDS else ""


def our_field(name: str) -> str | None:
    """The field of ours that an input's field is, if its name leaves no doubt."""
    if name in schema.FIELDS:
        return name if "_" in name or name in _PLAIN_WORDS else None
    cut = [own for own in schema.FIELDS if "_" in own and cut_name(own) == name]
    return cut[0] if len(cut) == 1 else None


def without_our_labels(fields: Any) -> Any:
    """From 3.32, a sink warns of every alias that its format can't keep."""
    bare = QgsFields()
    for field in map(QgsField, fields):
        if field.alias() in _LABELS:
            field.setAlias("")
        bare.append(field)
    return bare


def has_reals(field: Any) -> bool:
    return bool(field.type() == _field_type("Double"))


def has_dates(field: Any) -> bool:
    """With a time of day or without: QGIS takes a column for dates if one time is invalid."""
    return field.type() in (_field_type("QDateTime"), _field_type("QDate"))


def to_attributes(values: Array) -> list[Any]:
    """Python values, with None for NaN."""
    if isinstance(values, Moments):
        return [
            QDateTime.fromMSecsSinceEpoch(milliseconds).toUTC()
            for milliseconds in values.astype(np.int64).tolist()
        ]
    if values.dtype.kind == "M":
        return iso_times(values)
    if values.dtype.kind == "f":
        return np.where(np.isfinite(values), (values + 0.0).astype(object), None).tolist()  # type: ignore[call-overload,no-any-return]
    return (values.astype(int) if values.dtype.kind == "b" else values).tolist()  # type: ignore[no-any-return]


def as_csv_text(value: Any) -> Any:
    """A spreadsheet would run text such as =A1 as a formula; its own mark for text stops that."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_attribute(value: Any) -> Any:
    if isinstance(value, (str, float, int)) or value is None:
        return value
    if isinstance(value, QDateTime) and value.date().isValid() and value.time().isValid():
        # QGIS holds a time with no zone as local, and Qt calls it invalid if daylight saving
        # skips it on this computer. So only its date and its clock are used.
        if value.timeSpec() == Qt.TimeSpec.LocalTime:
            return datetime.combine(value.date().toPyDate(), value.time().toPyTime())
        return value.toUTC().toPyDateTime().replace(tzinfo=timezone.utc)
    if isinstance(value, (QDate, QTime)) and value.isValid():
        return value.toPyDate() if isinstance(value, QDate) else value.toPyTime()
    return None if isinstance(value, (QVariant, QDateTime, QDate, QTime)) else value


def _free_name(name: str, longest: int, unavailable: set[str]) -> str:
    """The name with _in, or _in2 and so on, added."""
    for number in count(1):
        suffix = "_in" if number == 1 else f"_in{number}"
        candidate = (name or "field")[: longest - len(suffix)] + suffix
        if candidate.casefold() not in unavailable:
            break
    return candidate


def without_clashes(
    kept: Sequence[str], new: Sequence[str], longest: int, feedback: Feedback
) -> list[str]:
    """Names for the input's fields beside ours. Ours keep theirs, since scripts rely on them."""
    taken = {cut_name(name, longest).casefold() for name in new}
    wanted = {cut_name(name, longest).casefold() for name in kept}
    names = []
    renamed = []
    for name in kept:
        short = cut_name(name, longest)
        if not short or short.casefold() in taken:
            short = _free_name(name, longest, taken | wanted)
            if name:
                renamed.append(f"{name} is now {short}")
        taken.add(short.casefold())
        names.append(short)
    if renamed:
        # A reduced cruise always has these two, and always goes on to Reduce.
        is_usual = "eotvos_mgal" in kept and set(kept) - set(names) == _OF_A_CRUISE
        say = feedback.info if is_usual else feedback.warn
        say(f"Some of the input's fields had names that the output needs: {listing(renamed, 50)}.")
    return names
