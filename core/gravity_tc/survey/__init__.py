"""From readings to station gravity."""

from .identity.aliases import ALIAS_TABLE, aliases_from_table, aliases_from_text, as_mapping
from .review.changes import Changes, changes_since
from .review.loops import Concern, ReviewedLoop
from .review.marks import Edit, Marks, State
from .review.result import Review, preview_network, review_network
from .ties import TIE_TABLE, ties_from_table, with_base

__all__ = [
    "ALIAS_TABLE",
    "TIE_TABLE",
    "Changes",
    "Concern",
    "Edit",
    "Marks",
    "Review",
    "ReviewedLoop",
    "State",
    "aliases_from_table",
    "aliases_from_text",
    "as_mapping",
    "changes_since",
    "preview_network",
    "review_network",
    "ties_from_table",
    "with_base",
]
