"""Where each part goes on the page. The text takes the room that it needs, and the map the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from . import bearings
from .colour_bar import ColourBar
from .content import Content
from .notes import Note
from .pen import GREY, SMALL, SMALL_GREY, Box, Type

_MARGIN = 10.0  # mm
_GAP = 4.0  # between parts
_ROW_GAP = 1.0  # between notes
_FRAME_LABELS = 5.0  # above and below the map
_PANEL = 68.0  # the width of the column beside the map
_COLUMN = 66.0  # the least width of a column of notes
_WIDEST_BAR = 125.0
_LEAST_MAP = 0.45  # of the paper's height; with less, the page is lengthened
_TITLE_POINTS = (18, 16, 14, 12)
_SUBTITLE = Type(10, colour=GREY)
_CREDITS = Type(6, colour=GREY)


class Words(NamedTuple):
    name: str
    text: str
    look: Type
    box: Box


@dataclass
class Plan:
    """`map` has the labels at the frame's sides in it, but not those above and below."""

    width: float
    height: float
    map: Box = field(init=False)
    colour_bar: ColourBar = field(init=False)
    parts: dict[str, Box] = field(default_factory=dict)
    words: list[Words] = field(default_factory=list)

    def write(
        self, name: str, text: str, look: Type, left: float, top: float, width: float
    ) -> float:
        """Returns the bottom of the text."""
        box = Box(left, top, width, look.height(text, width))
        self.words.append(Words(name, text, look, box))
        return box.bottom

    def take(self, other: Plan, down: float) -> None:
        """Add another plan's parts, moved down the page."""
        for name, box in other.parts.items():
            self.parts[name] = box._replace(top=box.top + down)
        for words in other.words:
            self.words.append(words._replace(box=words.box._replace(top=words.box.top + down)))


def _title_look(title: str, width: float) -> Type:
    """The largest type that gives one line; else two lines; else the smallest."""
    looks = [Type(points, bold=True) for points in _TITLE_POINTS]
    for lines, sizes in ((1, looks[:-1]), (2, looks[1:])):
        for look in sizes:
            if look.lines(title, width) <= lines:
                return look
    return looks[-1]


def _head(plan: Plan, content: Content) -> float:
    width = plan.width - 2 * _MARGIN
    look = _title_look(content.title, width)
    bottom = plan.write("Title", content.title, look, _MARGIN, _MARGIN, width)
    if content.subtitle:
        bottom = plan.write("Subtitle", content.subtitle, _SUBTITLE, _MARGIN, bottom + 0.5, width)
    return bottom + _GAP / 2


def _heading_width() -> float:
    return max(map(SMALL_GREY.width, ("Reduction", "Projection"))) + 2  # the longest


def _note_height(note: Note, width: float) -> float:
    return SMALL.height(note.text, width - _heading_width()) + _ROW_GAP


def _write_notes(plan: Plan, notes: Sequence[Note], left: float, top: float, width: float) -> float:
    indent = _heading_width()
    for heading, text in notes:
        plan.write(f"{heading} heading", heading, SMALL_GREY, left, top, indent - 1)
        top = plan.write(heading, text, SMALL, left + indent, top, width - indent) + _ROW_GAP
    return top


def _filled(heights: Sequence[float], room: float) -> list[int]:
    """How many notes each column takes, in order, if it has this much room."""
    counts = [0]
    used = 0.0
    for height in heights:
        if counts[-1] and used + height > room:
            counts.append(0)
            used = 0
        counts[-1] += 1
        used += height
    return counts


def _write_columns(plan: Plan, notes: Sequence[Note], left: float, top: float) -> float:
    """In columns of about equal height, as far as the right margin. Returns their bottom."""
    if not notes:
        return top
    across = plan.width - _MARGIN - left
    columns = max(min(int((across + _GAP) // _COLUMN), len(notes)), 1)
    width = (across + _GAP) / columns - _GAP
    heights = [_note_height(note, width) for note in notes]
    room = max(max(heights), sum(heights) / columns)
    while len(counts := _filled(heights, room)) > columns:
        room += 1
    bottom = top
    for column, count in enumerate(counts):
        first = sum(counts[:column])
        own = notes[first : first + count]
        bottom = max(bottom, _write_notes(plan, own, left + column * (width + _GAP), top, width))
    return bottom


def _write_credits(plan: Plan, credits: str, top: float) -> float:
    if not credits:
        return top
    return plan.write("Credits", credits, _CREDITS, _MARGIN, top + 1, plan.width - 2 * _MARGIN)


def _close(
    plan: Plan, foot: Plan, foot_height: float, top: float, width: float, least: float
) -> None:
    """Put the foot at the bottom, and the map between it and `top`, at least `least` high."""
    least = max(least, _LEAST_MAP * plan.height)
    gap = _GAP / 2 if foot_height else 0
    plan.height = max(plan.height, top + least + gap + foot_height + _MARGIN)
    foot_top = plan.height - _MARGIN - foot_height
    plan.take(foot, foot_top)
    height = foot_top - gap - top - 2 * _FRAME_LABELS
    plan.map = Box(_MARGIN, top + _FRAME_LABELS, width, height)


def with_band(content: Content, key: Box, width: float, height: float) -> Plan:
    """The map spans the page, and all else is under it."""
    plan = Plan(width, height)
    top = _head(plan, content)
    across = width - 2 * _MARGIN
    foot = Plan(width, 0)
    bar_width = min(across - _PANEL - 2 * _GAP, _WIDEST_BAR)
    plan.colour_bar = ColourBar(content, bar_width)
    foot.parts["colour bar"] = Box(_MARGIN, 1, bar_width, plan.colour_bar.height)
    foot.parts["bearings"] = Box(width - _MARGIN - _PANEL, 1, _PANEL, bearings.HEIGHT)
    below = 1 + max(plan.colour_bar.height, bearings.HEIGHT) + _GAP
    foot.parts["key"] = key._replace(left=_MARGIN, top=below)
    left = _MARGIN + (key.width + 2 * _GAP if key.width else 0)
    bottom = max(below + key.height + _ROW_GAP, _write_columns(foot, content.notes, left, below))
    _close(plan, foot, _write_credits(foot, content.credits, bottom), top, across, 0)
    return plan


def with_panel(content: Content, key: Box, width: float, height: float) -> Plan:
    """A column is beside the map. The notes that it has no room for are under both."""
    plan = Plan(width, height)
    top = _head(plan, content)
    panel = max(_PANEL, key.width)
    left = width - _MARGIN - panel
    plan.colour_bar = ColourBar(content, panel)
    below = top + _FRAME_LABELS
    for name, part_height in (
        ("colour bar", plan.colour_bar.height),
        ("key", key.height),
        ("bearings", bearings.HEIGHT),
    ):
        plan.parts[name] = Box(left, below, panel, part_height)
        below += part_height + _GAP if part_height else 0

    notes = content.notes
    for count in range(len(notes), -1, -1):
        foot = Plan(width, 0)
        foot_height = _write_columns(foot, notes[count:], _MARGIN, 0)
        foot_height = _write_credits(foot, content.credits, foot_height)
        bottom = below + sum(_note_height(note, panel) for note in notes[:count])
        if bottom + _GAP / 2 + foot_height + _MARGIN <= height:
            break
    _write_notes(plan, notes[:count], left, below, panel)
    _close(plan, foot, foot_height, top, left - _GAP - _MARGIN, bottom - top)
    return plan
