"""The gravity of bodies, and finding it in a series."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .forward import Body, model_on_grid
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = ["Body", "model_on_grid"]
