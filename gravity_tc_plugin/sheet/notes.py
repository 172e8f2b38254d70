"""The sheet's words. Each note is left out unless the grid or the user states it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from osgeo import osr

import gravity_tc
from gravity_tc import Grid
from gravity_tc.geo import WGS84, parse_crs
from gravity_tc.maps import grid_title, number_text

from .options import Options
from .view import graticule_crs

_PROJECTION_CENTRES = (
    ("latitude_of_center", "longitude_of_center"),
    ("latitude_of_origin", "central_meridian"),
)
_LENGTH_UNITS = {"metre": "metres", "foot": "feet", "US survey foot": "US survey feet"}


class Note(NamedTuple):
    heading: str
    text: str


def tidy(text: str | None) -> str:
    """Without blank lines, runs of spaces, or characters that can't be printed or saved."""
    lines = (re.sub(r"[\x00-\x20\x7f]+", " ", line).strip() for line in (text or "").splitlines())
    return "\n".join(filter(None, lines))


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _reference(text: str) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.SetFromUserInput(parse_crs(text).wkt)
    return reference


def _place(latitude: float, longitude: float) -> str:
    north = f"{number_text(round(abs(latitude), 6))}°{'S' if latitude < 0 else 'N'}"
    east = f"{number_text(round(abs(longitude), 6))}°{'W' if longitude < 0 else 'E'}"
    return f"{north}, {east}"


def _datum_name(text: str) -> str:
    crs = parse_crs(parse_crs(text).geodetic_wkt)
    for name in (crs.name, crs.datum.replace("_", " ")):
        if name and name.lower() not in ("unknown", "unnamed"):
            return name
    return "an unnamed datum"


def crs_name(text: str) -> str:
    """With its code. One that has none gets its projection's name and centre instead."""
    crs = parse_crs(text)
    reference = _reference(text)
    if reference.GetAuthorityCode(None):
        return f"{crs.name} ({reference.GetAuthorityName(None)}:{reference.GetAuthorityCode(None)})"
    if crs.is_geographic:
        return f"Longitude and latitude on {_datum_name(text)}"
    described = (reference.GetAttrValue("PROJECTION") or "projection").replace("_", " ")
    described = described.removesuffix(" Azimuth Center")
    for names in _PROJECTION_CENTRES:
        latitude, longitude = (reference.GetNormProjParm(name, math.nan) for name in names)
        if not math.isnan(latitude + longitude):
            described += f" from {_place(latitude, longitude)}"
            break
    described += f", on {_datum_name(text)}"
    is_named = crs.name.lower() not in ("unknown", "unnamed")
    is_named &= not described.startswith(crs.name)
    return f"{crs.name}: {described}" if is_named else described


def _crs_notes(grid: Grid, drawn_in: str) -> list[Note]:
    notes = [Note("CRS", crs_name(grid.crs))]
    datum = "WGS 84" if graticule_crs(drawn_in) == WGS84 else _datum_name(drawn_in)
    margins = f"Degrees on {datum}"
    if drawn_in != grid.crs:
        notes.append(Note("Projection", crs_name(drawn_in)))
    elif not parse_crs(grid.crs).is_geographic:
        unit = _reference(grid.crs).GetLinearUnitsName()
        margins += f"; the CRS's {_LENGTH_UNITS.get(unit, unit)} at the top and right"
    return [*notes, Note("Graticule", margins)]


def _gridding(settings: Mapping[str, str]) -> str:
    parts = []
    if "method" in settings:
        parts.append(settings["method"].replace("_", " "))
    if "cell_size_m" in settings:
        parts.append(f"{settings['cell_size_m']} m cells")
    if "draped_on" in settings:
        parts.append(f"{settings.get('clearance_m', '0')} m above {settings['draped_on']}")
    elif "height_m" in settings and "filter" not in settings:  # else it is the filter's own
        parts.append(f"at a height of {settings['height_m']} m")
    return _sentence(", ".join(parts))


def _misfit(grid: Grid) -> str:
    try:
        rms = float(grid.settings.get("cv_rms", ""))
    except ValueError:
        return ""
    if "statistic" in grid.settings or not math.isfinite(rms):
        return ""
    size = f"{number_text(float(f'{rms:.2g}'))} {grid.unit}".strip()
    return f"{size} RMS, by cross-validation"


def notes_on(
    grid: Grid, title: str, drawn_in: str, contours: str, stations: str, options: Options
) -> list[Note]:
    settings = grid.settings
    density = f"{settings.get('density')} kg/m³"
    # The sheet has the name already if it is the title, as it is for a layer from this plugin.
    grid_name = options.grid_name
    if grid_name == title or grid_name.startswith(grid_title(grid)):
        grid_name = ""
    notes = [
        # The title leaves out a density that the field doesn't depend on, as for free air.
        Note("Density", density if density in grid_title(grid) else ""),
        Note("Reduction", _sentence(settings.get("reduction", ""))),
        Note("Terrain", _sentence(settings.get("terrain", ""))),
        Note("Gridding", _gridding(settings)),
        Note("Misfit", _misfit(grid)),
        Note("Contours", _sentence(contours)),
        Note("Stations", stations),
        Note("Data", settings.get("data", "")),
        Note("Grid", "" if "data" in settings else grid_name),
        *_crs_notes(grid, drawn_in),
        Note("Author", options.author or ""),
        Note("Date", f"{date.today().isoformat()}; drawn by Gravity TC {gravity_tc.__version__}"),
    ]
    return [Note(heading, tidy(text)) for heading, text in notes if tidy(text)]


def credits_of(grid: Grid, options: Options) -> str:
    return tidy(f"{options.credits or ''}\n{grid.settings.get('credits', '')}")
