"""Grids of anomalies, and the filters and colours that help to read them."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .colours import (
        ABOUT_ZERO,
        EQUALISED,
        LINEAR,
        LOGARITHMIC,
        ColourScale,
        colour_scale,
        number_text,
    )
    from .filters import FILTERS
    from .profile import Profile, distances_along
    from .result import BLUNDER, KEPT, LEFT_OUT, NARROW, NO_VALUE, USED
    from .titles import (
        STANDARD_DEVIATION,
        filter_title,
        filtered_settings,
        grid_title,
        scale_kind,
    )
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = [
    "ABOUT_ZERO",
    "BLUNDER",
    "EQUALISED",
    "FILTERS",
    "KEPT",
    "LEFT_OUT",
    "LINEAR",
    "LOGARITHMIC",
    "NARROW",
    "NO_VALUE",
    "STANDARD_DEVIATION",
    "USED",
    "ColourScale",
    "Profile",
    "colour_scale",
    "distances_along",
    "filter_title",
    "filtered_settings",
    "grid_title",
    "number_text",
    "scale_kind",
]
