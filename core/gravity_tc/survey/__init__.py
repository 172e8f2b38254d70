"""From readings to station gravity."""

from .identity.aliases import ALIAS_TABLE, aliases_from_table, aliases_from_text, as_mapping
from .ties import TIE_TABLE, ties_from_table, with_base

__all__ = [
    "ALIAS_TABLE",
    "TIE_TABLE",
    "aliases_from_table",
    "aliases_from_text",
    "as_mapping",
    "ties_from_table",
    "with_base",
]
