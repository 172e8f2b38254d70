"""The order and the groups in which an algorithm shows its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .parameters import Output, Parameter
from .steps import Step


@dataclass(frozen=True)
class Form:
    """`advanced` is by step. Its key is None where there is no step to name."""

    plain: list[Parameter]
    advanced: dict[Step | None, list[Parameter]]
    outputs: list[Parameter]

    def definitions(self) -> list[Any]:
        """QGIS's parameters have no groups, so an advanced one's step leads its label."""
        made = [parameter.definition() for parameter in self.plain]
        for step, parameters in self.advanced.items():
            made += [parameter.definition(step) for parameter in parameters]
        return made + [output.definition() for output in self.outputs]


def arrange(parameters: Sequence[Parameter]) -> Form:
    """Put the inputs in the order of their steps. Within a step, they stay as declared."""
    inputs = [parameter for parameter in parameters if not isinstance(parameter, Output)]
    return Form(
        plain=_in_order([parameter for parameter in inputs if not parameter.advanced]),
        advanced=_by_step([parameter for parameter in inputs if parameter.advanced]),
        outputs=[parameter for parameter in parameters if isinstance(parameter, Output)],
    )


def _in_order(parameters: list[Parameter]) -> list[Parameter]:
    """One with no step stays behind the one that is declared before it."""
    ranks = {}
    rank = -1
    for parameter in parameters:
        if parameter.step:
            rank = parameter.step.rank
        ranks[parameter.name] = rank
    return sorted(parameters, key=lambda parameter: ranks[parameter.name])


def _by_step(parameters: list[Parameter]) -> dict[Step | None, list[Parameter]]:
    """Those with no step come first, where they can't seem to belong to another's."""
    steps = {parameter.step for parameter in parameters}
    if len(steps) == 1:
        return {None: parameters}
    return {
        step: [parameter for parameter in parameters if parameter.step is step]
        for step in (None, *Step)
        if step in steps
    }
