"""One part of a report, built from the top down. All text is escaped here."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

from .drawing import restyle
from .table import FIRST_FEW, MOST_UNFOLDED, USUAL_DECIMALS, fold, table_html

_PIXELS_PER_INCH = 100  # on the screen; a picture of 9 inches then fills the page's width
_DOTS_PER_INCH = 140  # in the file, so that it stays sharp on paper


def _bullets(items: list[str], style: str) -> str:
    rows = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<ul class="{style}">{rows}</ul>' if style else f"<ul>{rows}</ul>"


def _is_cut_off(figure: Any, renderer: Any) -> bool:
    """matplotlib's layout can push the labels of a map, whose shape is fixed, over the edge."""
    maps = [axes for axes in figure.axes if axes.get_aspect() != "auto"]
    boxes = (axes.get_tightbbox(renderer) for axes in maps)
    return any((box.min < 0).any() or (box.max > figure.bbox.max).any() for box in boxes)


def _png(draw: Callable[[Any], None], size: tuple[float, float]) -> bytes | None:
    """None if there is no matplotlib."""
    # Not through pyplot, which would start a Qt window.
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        return None
    figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, constrained_layout=True)
    canvas: Any = FigureCanvasAgg(figure)
    draw(figure)
    restyle(figure)
    image = io.BytesIO()
    canvas.print_png(image)
    if _is_cut_off(figure, canvas.get_renderer()):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return image.getvalue()


class Section:
    def __init__(self, heading_tag: str = "h2") -> None:
        self._heading_tag = heading_tag
        self._parts: list[str] = []

    def html(self) -> str:
        return "\n".join(self._parts)

    def heading(self, text: str) -> None:
        self._parts.append(f"<{self._heading_tag}>{escape(text)}</{self._heading_tag}>")

    def text(self, text: str, style: str = "") -> None:
        """The `style` "answer" stands out, and "note" is small print."""
        start = f'<p class="{style}">' if style else "<p>"
        self._parts.append(f"{start}{escape(text)}</p>")

    def items(self, items: Iterable[str], style: str = "", may_fold: bool = True) -> None:
        texts = list(items)
        if may_fold and len(texts) > MOST_UNFOLDED:
            rest = texts[FIRST_FEW:]
            self._parts.append(_bullets(texts[:FIRST_FEW], style))
            self._parts.append(fold(f"{len(rest):,} more", _bullets(rest, style), len(rest)))
        else:
            self._parts.append(_bullets(texts, style))

    def facts(self, facts: Mapping[str, str]) -> None:
        """A strip of key figures, by their names."""
        self._parts.append(f'<dl class="facts">{_definitions(facts)}</dl>')

    def pairs(self, pairs: Mapping[str, str]) -> None:
        """A line for each name and its value."""
        self._parts.append(f'<dl class="pairs">{_definitions(pairs)}</dl>')

    def include(self, other: Section, summary: str = "") -> None:
        """With a `summary`, the other section is folded behind it on the screen."""
        self._parts.append(fold(summary, other.html()) if summary else other.html())

    def table(
        self,
        columns: Mapping[str, Any],
        decimals: int | Mapping[str, int] = USUAL_DECIMALS,
        folded: str = "",
    ) -> None:
        """`decimals` is one number for all the columns, or a number for each of some of them.

        A long table shows its first rows, and folds the rest. If `folded` says what the rows are,
        such as "stations", it folds them all.
        """
        self._parts.append(table_html(columns, decimals, folded))

    def figure(
        self, caption: str, draw: Callable[[Any], None], size: tuple[float, float] = (9, 4)
    ) -> None:
        """`draw` fills a matplotlib Figure of `size`, in inches."""
        png = _png(draw, size)
        if png is None:
            self.text(f"Install matplotlib to see this picture: {caption}")
            return
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" width="{size[0] * _PIXELS_PER_INCH:.0f}" '
            f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )


def _definitions(values: Mapping[str, str]) -> str:
    return "\n".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
        for name, value in values.items()
    )
