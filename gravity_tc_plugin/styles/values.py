"""Colouring features by a field, in classes that follow a grid's colours."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from gravity_tc.maps import ColourScale

from .symbols import GREY, Rule, column_in, with_unit


class Values(NamedTuple):
    field: str
    unit: str
    scale: ColourScale

    def rules(self, layer: Any, symbol_in: Callable[[str], Any]) -> list[Rule]:
        """The end classes are open, so every feature is drawn whatever its value becomes."""
        column = column_in(layer, self.field)
        if column is None:
            return [Rule("", symbol_in(GREY))]
        values = self.scale.values
        texts = self.scale.labels()
        last = len(values) - 2
        rules = []
        for number in range(last + 1):
            low, high = values[number : number + 2]
            limits = [f"{column} >= {low!r}"] if number else []
            limits += [f"{column} < {high!r}"] if number < last else []
            text = f"{texts[number]} to {texts[number + 1]}"
            if number == 0 < last:
                text = f"< {texts[1]}"
            elif number == last > 0:
                text = f"≥ {texts[number]}"
            symbol = symbol_in(self.scale.colour_at((low + high) / 2))
            rules.append(Rule(with_unit(text, self.unit), symbol, " AND ".join(limits)))
        return rules
