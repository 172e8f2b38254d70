"""Quantities, and the units that a heading may give for them."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ..common.constants import FOOT, US_SURVEY_FOOT

_INCH = FOOT / 12
_ARC_SECONDS_IN_DEGREE = 3600.0
_ARC_SECONDS_IN_RADIAN = math.degrees(_ARC_SECONDS_IN_DEGREE)
_KNOTS_IN_METRE_A_SECOND = 3600 / 1852
# Words that may stand beside a unit, and change nothing.
_FILLERS = frozenset("in per asl amsl msl wgs84 wgs 84 decimal dd".split())
# Words that put a height above sea level: the common national datums and geoid models.
SEA_LEVEL_WORDS = frozenset(
    "asl amsl msl masl mamsl ortho orthometric orth navd navd88 ngvd ngvd29 cgvd28 cgvd2013 ahd "
    "aod odn od nap ngf nn nhn dhhn92 dhhn2016 nzvd2016 egm egm96 egm08 egm2008".split()
)
# Words that say how a position was measured, or in which frame.
_FRAMES = frozenset("gps gnss rtk global etrs89 nad83 gda94 gda2020 itrf".split())
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@lru_cache(maxsize=4096)
def heading_words(heading: str) -> tuple[str, ...]:
    """``Elevation (m)``, ``elevation_m`` and ``ElevationM`` all give elevation, m."""
    text = re.sub("[µμ]", "u", heading)
    text = re.sub(r"(?i)(m|u|micro|milli)gal", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?i)[(\[]in\.?[)\]]", " inch", text)
    text = re.sub(r"[hk]Pa|mmHg|inHg", lambda unit: f" {unit[0].lower()}", text)
    letters = unicodedata.normalize("NFKD", text)
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return tuple(re.findall(r"[^\W_]+", text.casefold()))


def _sizes(units: dict[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in units.items() for spelling in spellings.split()}


@dataclass(frozen=True, eq=False)
class Quantity:
    """`sizes` gives each unit in ours. A unit is spelled as its words joined: kgm3 for kg/m³."""

    name: str
    unit: str = ""
    sizes: dict[str, float] = field(default_factory=dict)
    qualifiers: frozenset[str] = frozenset()  # further words that may follow its heading

    def size_of(self, words: tuple[str, ...]) -> float | None:
        """The size of the unit that the words spell: 1 if they spell none, None if not ours."""
        if "".join(words) in self.sizes and words[-1:] != ("in",):
            return self.sizes["".join(words)]
        if words == ("in",) and "in" in self.sizes:
            return self.sizes["in"]
        if words[-1:] == ("in",):  # an input's field that an output has set aside
            return None
        unit = "".join(word for word in words if word not in _FILLERS | self.qualifiers)
        return self.sizes.get(unit) if unit else 1.0

    def size_in(self, heading: str) -> float | None:
        """The size of the unit that stands anywhere after a heading's first word, if one does."""
        words = [word for word in heading_words(heading)[1:] if word not in ("in", "per")]
        for length in (3, 2, 1):
            for start in range(len(words) - length + 1):
                unit = "".join(words[start : start + length])
                if unit in self.sizes:
                    return self.sizes[unit]
        return self.sizes.get("in") if heading_words(heading)[-1:] == ("in",) else None


_LENGTHS = {
    "m metre metres meter meters masl": 1.0,
    "km": 1000.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    "ft feet foot ift": FOOT,
    "usft ftus sft usfeet ussurveyfeet ussurveyfoot surveyfeet": US_SURVEY_FOOT,
    "yd yard yards": 3 * FOOT,
    "fathom fathoms": 6 * FOOT,
    "inch inches": _INCH,
}
# A shapefile may have cut the unit short.
_GRAVITIES = {
    "mgal milligal mga mg": 1.0,
    "ugal microgal uga ug": 1e-3,
    "gal": 1e3,
    "gu ums2": 0.1,
    "nms2 nm": 1e-4,
    "ms2": 1e5,
}
_DURATIONS = {
    "s sec secs second seconds": 1.0,
    "ms": 1e-3,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "day days": 86_400.0,
}

TEXT = Quantity("text")
NUMBER = Quantity("number")
LENGTH = Quantity("length", "m", _sizes(_LENGTHS))
ELEVATION = replace(
    LENGTH,
    qualifiers=SEA_LEVEL_WORDS | _FRAMES | frozenset("above mean sea level 88 96 2008".split()),
)
# A bare "in" means inches only where inches are likely.
SHORT_LENGTH = Quantity("length", "m", _sizes({**_LENGTHS, "in": _INCH}))
# It is converted where its CRS, which has the unit, is known.
MAP_LENGTH = Quantity(
    "coordinate", "", dict.fromkeys(LENGTH.sizes, 1.0), _FRAMES | {"utm", "grid", "local"}
)
GRAVITY = Quantity("gravity", "mGal", _sizes(_GRAVITIES))
GRADIENT = Quantity(
    "gradient",
    "mGal/m",
    _sizes({"mgalm": 1.0, "ugalm microgalm": 1e-3, "ugalcm microgalcm": 0.1, "eotvos": 1e-4}),
)
DURATION = Quantity("duration", "s", _sizes(_DURATIONS))
MOMENT = Quantity("time", "", DURATION.sizes)  # a date and time, or the time since some start
PRESSURE = Quantity(
    "pressure",
    "hPa",
    _sizes(
        {"hpa mbar mb": 1.0, "pa": 0.01, "kpa": 10.0, "bar": 1e3, "mmhg": 1.333224, "inhg": 33.8639}
    ),
)
DEGREES = Quantity(
    "angle",
    "°",
    _sizes({"deg degree degrees": 1.0, "rad radians": math.degrees(1), "gon grad": 0.9}),
    _FRAMES | frozenset("n s e w ns ew north south east west dms dm ddm".split()),
)
TILT = Quantity(
    "angle",
    "″",
    _sizes(
        {
            "arcsec arcseconds sec s": 1.0,
            "arcmin": 60.0,
            "deg degrees": _ARC_SECONDS_IN_DEGREE,
            "urad": 1e-6 * _ARC_SECONDS_IN_RADIAN,
            "mrad": 1e-3 * _ARC_SECONDS_IN_RADIAN,
        }
    ),
)
DENSITY = Quantity("density", "kg/m³", _sizes({"kgm3": 1.0, "gcm3 gcc tm3": 1000.0}))
SPEED = Quantity(
    "speed",
    "knots",
    _sizes(
        {
            "knots knot kn kt kts": 1.0,
            "ms": _KNOTS_IN_METRE_A_SECOND,
            "kmh kph": _KNOTS_IN_METRE_A_SECOND / 3.6,
        }
    ),
)
_WITH_UNITS = (LENGTH, GRAVITY, GRADIENT, DURATION, PRESSURE, DEGREES, TILT, DENSITY, SPEED)


def quantity_in(heading: str) -> Quantity | None:
    """The quantity whose unit ends a heading. One letter is too little to tell by."""
    words = heading_words(heading)
    for start in range(1, len(words)):
        unit = "".join(words[start:])
        for quantity in _WITH_UNITS:
            if len(unit) > 1 and unit in quantity.sizes and words[-1] != "in":
                return quantity
    return None


def split_brackets(heading: str) -> tuple[str, str]:
    """``Height [ft]`` gives Height and ft. The second is "" if there are no brackets."""
    return _BRACKETS.sub(" ", heading).strip(), " ".join(_BRACKETS.findall(heading)).strip()


def is_unit(cell: object) -> bool:
    """Whether a cell holds only a unit, as in a row of units under the header."""
    if not isinstance(cell, str):
        return False
    words = heading_words(cell)
    if not words or words == ("84",) or set(words) <= DEGREES.qualifiers - {"s", "dm"}:
        return cell.strip("()[]") == "°"
    return any(quantity.size_of(words) is not None for quantity in (SHORT_LENGTH, *_WITH_UNITS))
