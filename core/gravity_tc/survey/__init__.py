"""From readings to station gravity."""

from .ties import TIE_TABLE, ties_from_table, with_base

__all__ = ["TIE_TABLE", "ties_from_table", "with_base"]
