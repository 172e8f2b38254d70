"""Datum transformations that the user has chosen in place of PROJ's defaults."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_OPPOSITE_FLAGS = {"+omit_fwd": "+omit_inv", "+omit_inv": "+omit_fwd"}


class DatumChoice(NamedTuple):
    """`pipeline` is a PROJ string that takes x and y in the CRS `source` to those in `target`."""

    source: str
    target: str
    pipeline: str

    def reversed(self) -> DatumChoice:
        head, *steps = self.pipeline.split("+step")
        if not steps:
            steps = [head]
            head = "+proj=pipeline"
        backwards = []
        for step in reversed(steps):
            words = [_OPPOSITE_FLAGS.get(word, word) for word in step.split(" ")]
            if "+inv" in words:
                words.remove("+inv")
            else:
                words.insert(0, "+inv")
            backwards.append(" ".join(["+step", *filter(None, words)]))
        return DatumChoice(self.target, self.source, " ".join([head.strip(), *backwards]))


_CHOICES: ContextVar[tuple[DatumChoice, ...]] = ContextVar("datum_choices", default=())


def datum_choices() -> tuple[DatumChoice, ...]:
    return _CHOICES.get()


@contextmanager
def using_datum_choices(choices: Sequence[DatumChoice]) -> Iterator[None]:
    """Every `Transformer` that this thread makes in the block follows the choices."""
    token = _CHOICES.set(tuple(choices))
    try:
        yield
    finally:
        _CHOICES.reset(token)
