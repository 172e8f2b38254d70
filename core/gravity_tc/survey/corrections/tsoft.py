"""TSoft's files of time series: sections of lines, each under a [TAG]."""

from __future__ import annotations

import re
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.errors import InputError, counted, listing
from ...tables.names import station_key
from ...tables.times import seconds
from ...tables.units import Quantity, heading_words

_TAG = re.compile(r"\s*\[(?P<name>.+?)\](?P<rest>.*)")
_USUAL_NO_VALUE = 9999.999
_TIME_WORDS = 6  # from the year to the second


class Channel(NamedTuple):
    seconds: Array  # since 1970
    values: Array


class _Line(NamedTuple):
    number: int
    text: str


def is_tsoft(start: str) -> bool:
    return "[tsf-file]" in start.lower()


def _sections(text: str) -> dict[str, list[_Line]]:
    """The lines under each tag. A tag that the file lacks has none."""
    sections: dict[str, list[_Line]] = defaultdict(list)
    name = ""
    for number, line in enumerate(text.split("\n"), 1):
        if tag := _TAG.match(line):
            name = tag["name"].upper()
            line = tag["rest"]
        if line.strip():
            sections[name].append(_Line(number, line.strip()))
    return sections


def _unit_size(text: str, quantity: Quantity) -> float:
    """NaN for a unit of another quantity."""
    words = tuple(word for word in heading_words(text) if word != "h2o")  # as in m H2O
    size = quantity.size_of(words) if words else None
    return np.nan if size is None else size


def _no_value(source: str, lines: list[_Line]) -> float:
    """The number that marks a gap."""
    if not lines:
        return _USUAL_NO_VALUE
    try:
        return float(lines[-1].text.replace(",", "."))
    except ValueError:
        raise InputError(
            f"{source}, line {lines[-1].number}: [UNDETVAL] isn't a number. Correct it."
        ) from None


def _data(source: str, sections: dict[str, list[_Line]], channel_count: int) -> tuple[Array, Array]:
    """Each row's time in seconds, and its value in each channel."""
    first_value = _TIME_WORDS
    if any("FRAC" in line.text.upper() for line in sections["TIMEFORMAT"]):
        first_value += 1  # after the fraction of a second
    times = []
    rows = []
    for line in sections["DATA"]:
        words = line.text.replace(",", ".").split()
        try:
            if len(words) != first_value + channel_count:
                raise ValueError
            year, month, day, hour, minute, second = map(int, words[:_TIME_WORDS])
            times.append(datetime(year, month, day, hour, minute, second))
            rows.append([float(word) for word in words[first_value:]])
        except (ValueError, OverflowError):
            raise InputError(
                f"{source}, line {line.number}: it isn't a date, a time and "
                f"{counted(channel_count, 'value')}. Was the file cut short?"
            ) from None
    moments = seconds(np.array(times, dtype="datetime64[s]"))
    return moments, np.array(rows).reshape(-1, channel_count)


def read_tsoft(source: str, text: str, kind: str, quantity: Quantity) -> dict[str, Channel]:
    """The channels by station key, in the quantity's own unit. `kind` names it in a message."""
    sections = _sections(text)
    # A channel is named location:instrument:measurement.
    keys = [station_key(line.text.split(":")[0]) for line in sections["CHANNELS"]]
    sizes = [_unit_size(line.text, quantity) for line in sections["UNITS"]]
    if not keys or len(sizes) != len(keys) or np.isnan(sizes).any():
        raise InputError(
            f"{source}: each of its [CHANNELS] must be {kind}, in one of these [UNITS]: "
            f"{listing(quantity.sizes)}. Export only those channels from TSoft."
        )
    if len(set(keys)) < len(keys):
        raise InputError(
            f"{source}: two channels have the same location. Export one for each station."
        )
    no_value = _no_value(source, sections["UNDETVAL"])
    moments, values = _data(source, sections, len(keys))
    values = np.where(values == no_value, np.nan, values) * sizes
    return {key: Channel(moments, column) for key, column in zip_equal(keys, values.T)}
