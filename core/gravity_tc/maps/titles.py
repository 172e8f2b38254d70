"""What a grid holds, from its settings: its title, and the kind of colours that suit it."""

from __future__ import annotations

from collections.abc import Mapping

from ..geo.grid import Grid
from ..tables import cut_name, schema
from .colours import ABOUT_ZERO, EQUALISED, KINDS, LINEAR, LOGARITHMIC

STANDARD_DEVIATION = "standard deviation"  # the setting "statistic" of a grid of errors
_ABOUT_ZERO_FILTERS = (
    "polynomial_residual",
    "upward_residual",
    "vertical_derivative",
    "east_derivative",
    "north_derivative",
    "tilt_angle",
    "high_pass",
    "band_pass",
)
_SIZE_FILTERS = ("horizontal_derivative", "total_gradient")  # never negative
_FILTER_NAMES = {
    "polynomial_regional": "regional",
    "polynomial_residual": "residual",
    "upward_residual": "residual",
    "horizontal_derivative": "total horizontal derivative",
    "east_derivative": "eastward derivative",
    "north_derivative": "northward derivative",
    **{f"{band}_pass": f"{band}-pass" for band in ("low", "high", "band")},
    "energy": "energy filter",
}
_ABOUT_ZERO_FIELDS = ("resid", "change_m", "water_chan")  # also as a shapefile cuts them
# The settings that are still true of a grid after it has been filtered.
_PROVENANCE = "field density method cell_size_m reduction terrain data credits".split()


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _field_phrase(field: str) -> str:
    """Our own fields are put in words. A user's keeps its heading."""
    name = field.lower()
    for column in schema.ANOMALIES:
        if name.startswith(column.label.lower()):  # a title already
            return column.label + field[len(column.label) :]
    if "_" in name:  # a plain word, such as level, may mean something else to the user
        for column in (*schema.ANOMALIES, *schema.FIELDS.values()):
            if name in (column.name, cut_name(column.name)):
                return column.label
    return field


def _length(metres: str) -> str:
    try:
        size = float(metres)
    except ValueError:  # tags can be edited
        return metres
    return f"{size / 1000:g} km" if abs(size) >= 1000 else f"{size:g} m"


def _filter_phrase(settings: Mapping[str, str]) -> str:
    name = settings["filter"]
    phrase = _FILTER_NAMES.get(name, name.replace("_", " "))
    cuts = [_length(settings[key]) for key in ("cut_m", "long_cut_m") if key in settings]
    height = settings.get("height_m", "0")
    if "degree" in settings:
        return f"{phrase} (degree {settings['degree']})"
    if cuts:
        return f"{phrase} ({' to '.join(cuts)})"
    if name == "upward_continuation":
        return f"{phrase} ({_length(height)})"
    return phrase if height == "0" else f"{phrase} ({_length(height)} up)"


def _phrase(settings: Mapping[str, str], unknown: str) -> str:
    """The title as it stands inside a sentence."""
    if "filter" in settings:
        source = settings.get("filtered_from", unknown)
        return _filter_phrase(settings) + (f" of {source}" if source else "")
    if "bodies" in settings:
        return "modelled gravity"
    if "dem" in settings:
        return f"terrain correction from each cell of {settings['dem']}"
    phrase = _field_phrase(settings.get("field", "")) or unknown
    if settings.get("density") and not phrase.startswith(schema.FREE_AIR.label):
        phrase += f", {settings['density']} kg/m³"
    if "statistic" in settings:
        return settings["statistic"] + (f" of {phrase}" if phrase else "")
    return phrase


def grid_title(grid: Grid, unknown: str = "") -> str:
    """Such as "Tilt angle of complete Bouguer anomaly, 2670 kg/m³", without the values' unit.

    `unknown` stands for what was gridded if the settings don't say, as in another program's grid.
    """
    phrase = _phrase(grid.settings, unknown)
    if phrase in (grid.settings.get("field"), unknown):  # the user's own spelling
        return phrase or "Grid"
    return _capitalised(phrase)


def filter_title(grid: Grid) -> str:
    """Such as "Low-pass (2 km)", or "" for a grid that isn't filtered."""
    return _capitalised(_filter_phrase(grid.settings)) if "filter" in grid.settings else ""


def scale_kind(grid: Grid) -> str:
    """The `kind` of `colour_scale` that suits a grid."""
    settings = grid.settings
    name = settings.get("filter")
    if name in _ABOUT_ZERO_FILTERS:
        return ABOUT_ZERO
    if name in _SIZE_FILTERS:
        return EQUALISED
    if settings.get("colours") in KINDS:
        return settings["colours"]
    if "statistic" in settings:
        return LINEAR
    if "dem" in settings:
        return LOGARITHMIC
    field = settings.get("field", "").lower()
    if "bodies" in settings or any(word in field for word in _ABOUT_ZERO_FIELDS):
        return ABOUT_ZERO
    return EQUALISED


def filtered_settings(source: Grid, own: Mapping[str, str]) -> dict[str, str]:
    """A filter's `own` settings, and what they carry on from the grid that was filtered."""
    settings = dict(own)
    if phrase := _phrase(source.settings, ""):
        settings["filtered_from"] = phrase
    keeps_sign = own["filter"] not in (*_ABOUT_ZERO_FILTERS, *_SIZE_FILTERS)
    if keeps_sign and scale_kind(source) == ABOUT_ZERO:  # a smoothed residual is still a residual
        settings["colours"] = ABOUT_ZERO
    carried = {key: source.settings[key] for key in _PROVENANCE if key in source.settings}
    return settings | {key: value for key, value in carried.items() if key not in settings}
