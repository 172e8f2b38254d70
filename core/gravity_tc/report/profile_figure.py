"""The picture of one profile: its values above, and the terrain below."""

from __future__ import annotations

from textwrap import fill
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, run_starts
from ..common.compat import zip_equal
from ..maps.result import BLUNDER, LEFT_OUT
from ..profiles.result import LineProfile, Observed, Profiles
from .drawing import BLUE, DARK_GREY, GREY, ORANGE, RED, envelope, length_unit, number_text, plain
from .profile_names import CLEARANCE, FONT_SIZE, TICK, place_names
from .wording import with_unit

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
_ROCK = "#e6dccb"
_GROUND_LINE = "#7a6648"
_WATER = "#d6e9f7"
_MARKS = {BLUNDER: ("blunder, left out of the grid", RED), LEFT_OUT: ("left out by you", GREY)}

# In inches. The panels are placed by hand, so that the stated exaggeration is exact.
_WIDTH = 9.0
_LEFT = 1.05
_RIGHT = 0.3
_RIGHT_WITH_AXIS = 1.0
_BOTTOM = 0.5
_TERRAIN = 1.45
_BETWEEN = 0.12
_VALUES = 2.9
_TITLES = 0.36

# These were chosen by eye.
_MARGIN = 0.015  # of the line's length, past each end
_RELIEF_SHARE = 0.75  # of the terrain's panel, at most
_LEAST_SLOPE = 1e-3  # flatter ground is drawn as if it had this, or the relief below
_LEAST_RELIEF = 1.0  # m
_SAME_DISTANCE = 0.01  # m
_SINGLE_FILE = 0.002  # of a drawn line's length; stations further off it aren't joined up
_LONGEST_LABEL = 44  # letters on a line
_MOST_WITH_BARS = 400  # stations; more get a band
_BANDS = 700
_GAP_IN_STEPS = 6  # the curve is broken at a longer gap
_LEAST_GAP = 0.02  # of the line's length
_MOST_BENDS = 8
_LEAST_BEND = 10.0  # degrees


def compass_point(bearing: float) -> str:
    return _COMPASS[round(bearing / 360 * len(_COMPASS)) % len(_COMPASS)]


def bearing_text(bearing: float) -> str:
    return f"{compass_point(bearing)} {round(bearing) % 360:03d}°"


def _rounded_down(value: float) -> float:
    """To one digit."""
    digit = 10.0 ** np.floor(np.log10(value))
    return float(max(np.floor(value / digit), 1) * digit)


def _axis_label(text: str, unit: str) -> str:
    """On two lines at most. The unit is never cut off."""
    room = _LONGEST_LABEL - len(unit)
    return plain(with_unit(fill(text, room, max_lines=2, placeholder="…"), unit))


def _means(distance: Array, values: Array, window: float) -> tuple[Array, Array]:
    """The mean distance and value in each window that has any."""
    known = np.isfinite(values)
    group = np.unique(np.round(distance[known] / window), return_inverse=True)[1]
    counts = np.bincount(group)
    return np.bincount(group, distance[known]) / counts, np.bincount(group, values[known]) / counts


def _curve(distance: Array, values: Array, least_gap: float) -> tuple[Array, Array]:
    """Through the mean at each distance, and broken where stations are missing."""
    places, means = _means(distance, values, _SAME_DISTANCE)
    if len(places) < 2:
        return np.empty(0), np.empty(0)
    steps = np.diff(places)
    gaps = np.flatnonzero(steps > max(_GAP_IN_STEPS * np.quantile(steps, 0.75), least_gap)) + 1
    return np.insert(places, gaps, np.nan), np.insert(means, gaps, np.nan)


class _Stations(NamedTuple):
    """Those of one line, in order."""

    name: Array
    value: Array
    sd: Array
    height: Array
    floor: Array  # the ground, which at sea is under the station
    status: Array

    @classmethod
    def on(cls, line: LineProfile, observed: Observed | None) -> _Stations:
        if observed is None:
            texts = np.empty(0, str)
            numbers = np.empty(0)
            return cls(texts, numbers, numbers, numbers, numbers, texts)
        rows = line.rows
        height = observed.stations.height[rows]
        depth = 0 if observed.water_depth is None else np.nan_to_num(observed.water_depth[rows])
        status = np.full(len(rows), "") if observed.status is None else observed.status[rows]
        names = observed.stations.name[rows]
        return cls(names, observed.values[rows], observed.sd[rows], height, height - depth, status)


class ProfileFigure:
    """`exaggeration` is the terrain's, and None where there is no terrain to draw."""

    def __init__(self, line: LineProfile, profiles: Profiles) -> None:
        observed = profiles.observed if len(line.rows) else None
        self._line = line
        self._observed = observed
        self._stations = stations = _Stations.on(line, observed)
        self._grid = profiles.grid_label if line.grid and line.grid.has_values else None
        widest = np.abs(line.offset).max(initial=0)
        self.is_single_file = profiles.is_traverse or widest <= _SINGLE_FILE * line.route.length
        self._has_two_axes = bool(observed and self._grid and self._grid.unit != observed.unit)
        self._is_marked = np.array([status in _MARKS for status in stations.status], dtype=bool)
        self._width = _WIDTH - _LEFT - (_RIGHT_WITH_AXIS if self._has_two_axes else _RIGHT)
        length = line.route.length
        self._span = (1 + 2 * _MARGIN) * length
        self.has_dem = bool(line.ground and line.ground.has_values)
        self._has_bars = bool(np.isfinite(stations.sd + stations.value).any())
        self._is_dense = len(line.rows) > _MOST_WITH_BARS
        is_bend = line.route.turns > _LEAST_BEND
        self.bends = line.route.vertex_distances[1:-1][is_bend]
        if len(line.route.turns) > _MOST_BENDS:  # a road bends everywhere
            self.bends = self.bends[:0]

        heights = np.concatenate([stations.height, stations.floor])
        if line.ground:
            heights = np.append(heights, line.ground.values)
        self._heights = heights[np.isfinite(heights)]
        self.exaggeration: float | None = None
        if self._heights.any():
            relief = max(float(np.ptp(self._heights)), _LEAST_SLOPE * length, _LEAST_RELIEF)
            fitting = _RELIEF_SHARE * _TERRAIN / relief * self._span / self._width
            self.exaggeration = _rounded_down(fitting)

        self.names = place_names(np.empty(0, str), np.empty(0), np.empty(0, bool))
        if observed and observed.has_names:
            inches = (line.distance + _MARGIN * length) * self._width / self._span
            self.names = place_names(stations.name, inches, self._is_marked)
        self._below = _BOTTOM + (_TERRAIN + _BETWEEN if self.exaggeration else 0)
        self.size = (_WIDTH, self._below + _VALUES + self.names.height + _TITLES)

    def _panel(self, axes: Any, bottom: float, height: float) -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        whole = self.size[1]
        axes.set_position([_LEFT / _WIDTH, bottom / whole, self._width / _WIDTH, height / whole])
        length = self._line.route.length
        metres, _ = length_unit(length)
        axes.set_xlim(-_MARGIN * length, (1 + _MARGIN) * length)
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: number_text(at / metres)))
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")

    def _draw_errors(self, axes: Any) -> None:
        stations = self._stations
        known = np.isfinite(stations.value + stations.sd) & ~self._is_marked
        distance = self._line.distance[known]
        value = stations.value[known]
        sd = stations.sd[known]
        if not self._is_dense:
            axes.errorbar(distance, value, sd, fmt="none", ecolor=BLUE, elinewidth=0.9, capsize=2.5)
        elif known.any():
            starts = np.flatnonzero(run_starts(np.floor(distance * _BANDS / self._span)))
            low, high = envelope(value - sd, starts)[0], envelope(value + sd, starts)[1]
            axes.vlines(distance[starts], low, high, color="#b5cfe6", linewidth=1, zorder=1.8)

    def _draw_stations(self, axes: Any) -> None:
        stations = self._stations
        distance = self._line.distance
        sound = np.where(self._is_marked, np.nan, stations.value)
        if self.is_single_file and not self._is_dense and not self._grid:
            curve = _curve(distance, sound, _LEAST_GAP * self._span)
            axes.plot(*curve, color=BLUE, linewidth=0.9, alpha=0.55)
        if self._has_bars:
            self._draw_errors(axes)
        dot = float(np.clip(40 / np.sqrt(len(distance)), 1.3, 4))
        axes.plot(distance, sound, "o", color=BLUE, ms=dot, mew=0, label="stations", zorder=3)
        for status, (text, colour) in _MARKS.items():
            which = stations.status == status
            if which.any():
                marks = {"color": colour, "ms": 7, "mec": "white", "mew": 0.5, "zorder": 4}
                axes.plot(distance[which], stations.value[which], "X", label=text, **marks)

    def _draw_names(self, axes: Any) -> None:
        """Above the panel, each with a tick that leads to its station."""
        names = self.names
        along_top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        if not names.are_all:  # else it isn't clear which of the dots a name belongs to
            values = self._stations.value[names.indexes]
            ring = {"mfc": "none", "mec": "black", "mew": 0.6, "ms": 5, "zorder": 3.5}
            axes.plot(self._line.distance[names.indexes], values, "o", **ring)
        moved = names.inches * self._span / self._width - _MARGIN * self._line.route.length
        for index, text, place in zip_equal(names.indexes, names.texts, moved):
            colour = RED if self._stations.status[index] == BLUNDER else DARK_GREY
            tick = [self._line.distance[index], place], [1, 1 + TICK / _VALUES]
            axes.plot(*tick, color=colour, linewidth=0.6, scaley=False, **along_top)
            axes.text(
                place,
                1 + (TICK + CLEARANCE) / _VALUES,
                plain(text),
                rotation=90 if names.are_upright else 0,
                ha="center",
                va="bottom",
                fontsize=FONT_SIZE,
                color=colour,
                **along_top,
            )

    def _draw_values(self, figure: Any, axes: Any) -> None:
        self._panel(axes, self._below, _VALUES)
        axes.margins(y=0.08)
        if self._observed:
            axes.set_ylabel(_axis_label(self._observed.label, self._observed.unit))
        if len(self._line.rows):
            self._draw_stations(axes)
            self._draw_names(axes)
        handles = axes.get_legend_handles_labels()[0]
        if self._grid and self._line.grid:
            own = axes.twinx() if self._has_two_axes else axes
            if self._has_two_axes:
                self._panel(own, self._below, _VALUES)
                own.tick_params(axis="y", labelcolor=ORANGE)
                axes.set_zorder(own.get_zorder() + 1)  # the stations stay in front
                axes.patch.set_visible(False)
            if self._has_two_axes or not self._observed:
                own.set_ylabel(_axis_label(*self._grid))
            sampled = self._line.grid
            handles += own.plot(
                sampled.distance, sampled.values, color=ORANGE, lw=1.6, label="grid", zorder=1.9
            )
        if len(handles) > 1:
            middle = (_LEFT + self._width / 2) / _WIDTH
            place = {"loc": "upper center", "bbox_to_anchor": (middle, 1), "ncol": len(handles)}
            figure.legend(handles=handles, frameon=False, fontsize=9, handletextpad=0.4, **place)

    def _draw_terrain(self, axes: Any, exaggeration: float) -> None:
        self._panel(axes, _BOTTOM, _TERRAIN)
        stations = self._stations
        line = self._line
        shown = _TERRAIN / self._width * self._span / exaggeration
        lowest = self._heights.min() - 0.5 * (shown - np.ptp(self._heights))
        if self.has_dem and line.ground:
            along, ground = line.ground.distance, line.ground.values
        else:  # stations on both sides of the line would make a zigzag
            window = _SAME_DISTANCE if self.is_single_file else line.width / 2
            along, ground = _means(line.distance, stations.floor, window)
        has_height = np.isfinite(stations.height)
        if has_height.any() and len(along):
            level = np.interp(along, line.distance[has_height], stations.height[has_height])
            is_afloat = (stations.floor < stations.height) | (stations.height == 0)
            is_wet = (np.interp(along, line.distance, is_afloat) == 1) & (ground < level)
            axes.fill_between(along, ground, level, where=is_wet, color=_WATER, linewidth=0)
        axes.fill_between(along, lowest, ground, color=_ROCK, linewidth=0)
        axes.plot(along, ground, color=_GROUND_LINE, linewidth=0.9)
        if len(line.rows):
            dot = float(np.clip(28 / np.sqrt(len(line.rows)), 1, 3))
            axes.plot(line.distance, stations.height, "o", color=BLUE, ms=dot, mew=0)
        axes.set_ylim(lowest, lowest + shown)
        axes.set_ylabel("Height, m")

    def draw(self, figure: Any) -> None:
        panels = figure.subplots(2 if self.exaggeration else 1, squeeze=False)[:, 0]
        self._draw_values(figure, panels[0])
        right = (_LEFT + self._width) / _WIDTH
        if self.exaggeration:
            self._draw_terrain(panels[1], self.exaggeration)
            panels[0].tick_params(labelbottom=False)
            text = f"Vertical exaggeration {number_text(self.exaggeration)}×"
            figure.text(right, 0.1 / self.size[1], text, ha="right", fontsize=9, color=DARK_GREY)
        panels[-1].set_xlabel(f"Distance, {length_unit(self._line.route.length)[1]}")
        for axes in panels:
            axes.set_axisbelow(True)
            if axes.patch.get_visible():  # else the lines would cross the grid's curve
                axes.grid(color="#e9edf0", linewidth=0.6)
            for bend in self.bends:
                axes.axvline(bend, color=DARK_GREY, linewidth=0.7, linestyle=(0, (5, 4)))
        start, end = self._line.route.end_bearings
        title = {"y": 1 - 0.22 / self.size[1], "fontsize": 11, "fontweight": "bold"}
        figure.text(_LEFT / _WIDTH, s=bearing_text(start), ha="left", **title)
        figure.text(right, s=bearing_text(end), ha="right", **title)
