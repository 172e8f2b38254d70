"""The picture of one profile: its values above, and the terrain below."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, run_starts
from ..geo.grid import round_size
from ..maps.result import BLUNDER, LEFT_OUT
from ..profiles.result import Label, LineProfile, Observed
from .drawing import BLUE, DARK_GREY, GREY, ORANGE, RED, envelope, length_unit, number_text, plain
from .wording import with_unit

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
_ROCK = "#e6dccb"
_GROUND_LINE = "#7a6648"
_WATER = "#d6e9f7"
_MARKS = {BLUNDER: ("blunder, left out of the grid", RED), LEFT_OUT: ("left out by you", GREY)}

# In inches. The panels are placed by hand, so that the stated exaggeration is exact.
_WIDTH = 9.0
_LEFT = 0.95
_RIGHT = 0.3
_RIGHT_WITH_AXIS = 0.9
_BOTTOM = 0.5
_TERRAIN = 1.45
_BETWEEN = 0.12
_VALUES = 2.9
_TITLES = 0.36
_NAME_PITCH = 0.14  # between names that stand upright
_LETTER = 0.066

# These were chosen by eye.
_MARGIN = 0.015  # of the line's length, past each end
_RELIEF_SHARE = 0.75  # of the terrain's panel, at most
_LEAST_RELIEF = 1e-3  # of the line's length
_LONGEST_NAME = 16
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


def _short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _curve(distance: Array, values: Array, least_gap: float) -> tuple[Array, Array]:
    """Through the mean at each distance, and broken where stations are missing."""
    known = np.isfinite(values)
    places, group = np.unique(distance[known].round(2), return_inverse=True)
    if len(places) < 2:
        return np.empty(0), np.empty(0)
    means = np.bincount(group, values[known]) / np.bincount(group)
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
            return cls(*np.empty((6, 0)))
        rows = line.rows
        height = observed.stations.height[rows]
        depth = 0 if observed.water_depth is None else np.nan_to_num(observed.water_depth[rows])
        status = np.full(len(rows), "") if observed.status is None else observed.status[rows]
        names = observed.stations.name[rows]
        return cls(names, observed.values[rows], observed.sd[rows], height, height - depth, status)


class ProfileFigure:
    """`exaggeration` is the terrain's, and None where there is no terrain to draw."""

    def __init__(
        self, line: LineProfile, observed: Observed | None, grid: Label | None, is_joined: bool
    ) -> None:
        self._line = line
        self._observed = observed
        self._stations = stations = _Stations.on(line, observed)
        self._grid = grid if line.grid and np.isfinite(line.grid.values).any() else None
        self._is_joined = is_joined and self._grid is None
        self._has_two_axes = bool(observed and self._grid and self._grid.unit != observed.unit)
        self._is_marked = np.array([status in _MARKS for status in stations.status], dtype=bool)
        self._width = _WIDTH - _LEFT - (_RIGHT_WITH_AXIS if self._has_two_axes else _RIGHT)
        length = line.route.length
        self._span = (1 + 2 * _MARGIN) * length
        self.has_dem = bool(line.ground and np.isfinite(line.ground.values).any())
        self.has_bars = bool(np.isfinite(stations.sd + stations.value).any())
        self.is_dense = len(line.rows) > _MOST_WITH_BARS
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
            relief = max(float(np.ptp(self._heights)), _LEAST_RELIEF * length)
            fitting = _RELIEF_SHARE * _TERRAIN / relief * self._span / self._width
            self.exaggeration = round_size(fitting)

        self.named, self._upright = self._names_that_fit()
        longest = max((len(_short(name)) for name in stations.name[self.named]), default=0)
        self._names_height = 0.1 + _LETTER * longest if self._upright else 0.22 * bool(longest)
        self._below = _BOTTOM + (_TERRAIN + _BETWEEN if self.exaggeration else 0)
        self.size = (_WIDTH, self._below + _VALUES + self._names_height + _TITLES)

    def _names_that_fit(self) -> tuple[Array, bool]:
        """Those of marked stations first, then the ends. They stand upright if they are long."""
        count = len(self._line.rows)
        if not count or not (self._observed and self._observed.has_names):
            return np.empty(0, dtype=int), False
        inches = self._line.distance * self._width / self._span
        flat_pitch = _LETTER * (np.char.str_len(self._stations.name).max() + 1.5)
        distinct = inches[run_starts(self._stations.name)]
        upright = bool(flat_pitch > _NAME_PITCH and (np.diff(distinct) < flat_pitch).any())
        upright |= flat_pitch > _LETTER * _LONGEST_NAME / 2  # it might run off the page
        pitch = _NAME_PITCH if upright else flat_pitch
        is_free = np.ones(count, dtype=bool)
        named = []
        for index in (*np.flatnonzero(self._is_marked), 0, count - 1, *range(count)):
            if is_free[index]:
                named.append(index)
                is_free &= np.abs(inches - inches[index]) >= pitch
        return np.sort(named), upright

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
        if not self.is_dense:
            axes.errorbar(distance, value, sd, fmt="none", ecolor=BLUE, elinewidth=0.9, capsize=2.5)
        elif known.any():
            starts = np.flatnonzero(run_starts(np.floor(distance * _BANDS / self._span)))
            low, high = envelope(value - sd, starts)[0], envelope(value + sd, starts)[1]
            axes.vlines(distance[starts], low, high, color="#b5cfe6", linewidth=1, zorder=1.8)

    def _draw_stations(self, axes: Any) -> None:
        stations = self._stations
        distance = self._line.distance
        sound = np.where(self._is_marked, np.nan, stations.value)
        if self._is_joined and not self.is_dense:
            curve = _curve(distance, sound, _LEAST_GAP * self._span)
            axes.plot(*curve, color=BLUE, linewidth=0.9, alpha=0.55)
        if self.has_bars:
            self._draw_errors(axes)
        dot = float(np.clip(30 / np.sqrt(len(distance)), 1.3, 4))
        axes.plot(distance, sound, "o", color=BLUE, ms=dot, mew=0, label="stations", zorder=3)
        for status, (text, colour) in _MARKS.items():
            which = stations.status == status
            if which.any():
                marks = {"color": colour, "ms": 7, "mec": "white", "mew": 0.5, "zorder": 4}
                axes.plot(distance[which], stations.value[which], "X", label=text, **marks)

    def _draw_names(self, axes: Any) -> None:
        distance = self._line.distance
        along_top = axes.get_xaxis_transform()
        axes.plot(
            distance[self.named],
            np.ones(len(self.named)),
            linestyle="none",
            marker=2,  # a tick that points up
            ms=3,
            mew=0.6,
            color=DARK_GREY,
            transform=along_top,
            clip_on=False,
            scaley=False,
        )
        for index in self.named:
            axes.annotate(
                plain(_short(self._stations.name[index])),
                (distance[index], 1),
                xycoords=along_top,
                xytext=(0, 4.5),
                textcoords="offset points",
                rotation=90 if self._upright else 0,
                ha="center",
                va="bottom",
                fontsize=7.5,
                color=RED if self._stations.status[index] == BLUNDER else DARK_GREY,
            )

    def _draw_values(self, figure: Any, axes: Any) -> None:
        self._panel(axes, self._below, _VALUES)
        axes.margins(y=0.08)
        if self._observed:
            axes.set_ylabel(plain(with_unit(self._observed.label, self._observed.unit)))
        if len(self._line.rows):
            self._draw_stations(axes)
            self._draw_names(axes)
        handles = axes.get_legend_handles_labels()[0]
        if self._grid and self._line.grid:
            own = axes.twinx() if self._has_two_axes else axes
            if self._has_two_axes:
                self._panel(own, self._below, _VALUES)
                own.tick_params(axis="y", labelcolor=ORANGE)
            if self._has_two_axes or not self._observed:
                own.set_ylabel(plain(with_unit(*self._grid)))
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
        else:
            along, ground = _curve(line.distance, stations.floor, np.inf)
        has_height = np.isfinite(stations.height)
        if has_height.any() and len(along):
            level = np.interp(along, line.distance[has_height], stations.height[has_height])
            is_afloat = (stations.floor < stations.height) | (stations.height == 0)
            is_wet = (np.interp(along, line.distance, is_afloat) == 1) & (ground < level)
            axes.fill_between(along, ground, level, where=is_wet, color=_WATER, linewidth=0)
        axes.fill_between(along, lowest, ground, color=_ROCK, linewidth=0)
        axes.plot(along, ground, color=_GROUND_LINE, linewidth=0.9)
        if len(line.rows):
            dot = float(np.clip(20 / np.sqrt(len(line.rows)), 1, 3))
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
            axes.grid(color="#e9edf0", linewidth=0.6)
            for bend in self.bends:
                axes.axvline(bend, color=DARK_GREY, linewidth=0.7, linestyle=(0, (5, 4)))
        start, end = self._line.route.end_bearings
        title = {"y": 1 - 0.22 / self.size[1], "fontsize": 11, "fontweight": "bold"}
        figure.text(_LEFT / _WIDTH, s=bearing_text(start), ha="left", **title)
        figure.text(right, s=bearing_text(end), ha="right", **title)
