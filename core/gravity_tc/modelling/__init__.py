"""The gravity of bodies, and finding it in a series."""

from .forward import Body, model_on_grid

__all__ = ["Body", "model_on_grid"]
