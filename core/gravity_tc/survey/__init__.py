"""From readings to station gravity."""

from .comparing.change import compare_visits
from .comparing.visits import VISIT_COLUMNS, Visit, visit_from_table
from .identity.aliases import ALIAS_TABLE, aliases_from_table, aliases_from_text, as_mapping
from .review.changes import Changes, changes_since
from .review.loops import Concern, ReviewedLoop
from .review.marks import Edit, Marks, State
from .review.result import Review, preview_network, review_network
from .tie_files import is_report_file, joined_ties, middle_day
from .ties import TIE_TABLE, ties_from_table, with_base

__all__ = [
    "ALIAS_TABLE",
    "TIE_TABLE",
    "VISIT_COLUMNS",
    "Changes",
    "Concern",
    "Edit",
    "Marks",
    "Review",
    "ReviewedLoop",
    "State",
    "Visit",
    "aliases_from_table",
    "aliases_from_text",
    "as_mapping",
    "changes_since",
    "compare_visits",
    "is_report_file",
    "joined_ties",
    "middle_day",
    "preview_network",
    "review_network",
    "ties_from_table",
    "visit_from_table",
    "with_base",
]
