"""Gravity measured from a ship."""

from ..instruments.nmea_log import is_nmea
from .crossing.crossovers import rms_misfits
from .navigation import NAVIGATION_TABLE, unwrapped
from .port_ties import PORT_TIE_TABLE

__all__ = ["NAVIGATION_TABLE", "PORT_TIE_TABLE", "is_nmea", "rms_misfits", "unwrapped"]
