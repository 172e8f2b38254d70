"""What a table's column is: its names, its quantity, and the values that it can have."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from .units import NUMBER, Quantity, heading_words

SHAPEFILE_NAME = 10  # characters
_SHORT_NAMES = {"isostatic_residual_mgal": "iso_resid"}  # cut, it would be isostatic_mgal's


def cut_name(name: str, longest: int = SHAPEFILE_NAME) -> str:
    """A field's name in a format that allows only so many characters."""
    return name if len(name) <= longest else _SHORT_NAMES.get(name, name)[:longest]


@cache
def _spellings(group: str) -> frozenset[str]:
    return frozenset(group.split())


@dataclass(frozen=True)
class Column:
    """`name` is our own heading for it, and `label` says what it holds.

    Each of `aliases` lists equally good headings, in lower case and without spaces or a unit. An
    earlier list beats a later one. `plausible` is in the quantity's own unit, and `cure` follows
    the refusal of a value outside it.
    """

    name: str
    label: str
    quantity: Quantity = NUMBER
    aliases: tuple[str, ...] = ()
    plausible: tuple[float, float] | None = None
    cure: str = "Correct it, or give its unit in the heading."

    @property
    def label_with_unit(self) -> str:
        label = self.label[0].upper() + self.label[1:]
        return f"{label}, {self.quantity.unit}" if self.quantity.unit else label

    def is_own_name(self, heading: str, may_be_cut: bool = False) -> bool:
        if may_be_cut and heading.lower() == cut_name(self.name):
            return True
        return "".join(heading_words(heading)) == "".join(heading_words(self.name))

    def rank(self, heading: str, may_be_cut: bool = False) -> int | None:
        """How well a heading names this column: lower is better, and None is not at all.

        A heading in the unit of another quantity names another column: height_mgal is no height.
        """
        words = heading_words(heading)
        for rank, group in enumerate(self.aliases):
            for split in range(len(words), 0, -1):
                is_alias = "".join(words[:split]) in _spellings(group)
                if is_alias and self.quantity.size_of(words[split:]) is not None:
                    return rank
        return 0 if self.is_own_name(heading, may_be_cut) else None


def any_column(heading: str) -> Column:
    """A column of numbers that is known only by the heading that the user chose."""
    return Column(heading, heading)
