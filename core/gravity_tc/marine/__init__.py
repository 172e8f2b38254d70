"""Gravity measured from a ship."""

from .navigation import NAVIGATION_TABLE, unwrapped
from .port_ties import PORT_TIE_TABLE

__all__ = ["NAVIGATION_TABLE", "PORT_TIE_TABLE", "unwrapped"]
