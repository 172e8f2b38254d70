"""The lists of loops and of stations.

Their items are Qt's own, which it draws without waiting for the adjustment's Python.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon, QPixmap
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from gravity_tc.common import Array
from gravity_tc.survey import Concern, Review, ReviewedLoop

from ..translation import tr
from .survey import Adjusted
from .wording import NO_VALUE, fixed, loop_findings, signed

_NUMBER_ROLE = Qt.ItemDataRole.UserRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_MOST_CHANGED = 100  # stations of other loops
_MOST_STATIONS = 500
_WIDEST_COLUMN = 11  # font heights


class _List(QTreeWidget):
    """Each item stands for a number. `chosen` tells of the user's own choice only."""

    chosen = pyqtSignal(int)

    def __init__(
        self, headings: dict[str, str], number_columns: Sequence[int], wide_column: int
    ) -> None:
        super().__init__()
        self._number_columns = number_columns
        self._items: dict[int, Any] = {}
        self._is_filling = False
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setHeaderLabels(list(headings))
        for column, explanation in enumerate(headings.values()):
            self.headerItem().setToolTip(column, explanation)
        for column in number_columns:
            self.headerItem().setTextAlignment(column, _RIGHT)
        header = self.header()
        header.setMinimumSectionSize(2 * self.fontMetrics().height())
        header.setResizeContentsPrecision(50)
        header.setStretchLastSection(False)
        header.setSectionResizeMode(wide_column, QHeaderView.ResizeMode.Stretch)
        self.itemSelectionChanged.connect(self._tell_choice)

    def _item(self, number: int, cells: list[str]) -> Any:
        item = QTreeWidgetItem(cells)
        item.setData(0, _NUMBER_ROLE, number)
        for column in self._number_columns:
            item.setTextAlignment(column, _RIGHT)
        return item

    def _fill(self, items: dict[int, Any]) -> None:
        self._is_filling = True
        self.clear()
        self._items = items
        self.addTopLevelItems(list(items.values()))
        unit = self.fontMetrics().height()
        for column in range(self.columnCount()):
            if self.header().sectionResizeMode(column) != QHeaderView.ResizeMode.Stretch:
                width = max(self.sizeHintForColumn(column), self.header().sectionSizeHint(column))
                self.setColumnWidth(column, min(width + unit // 2, _WIDEST_COLUMN * unit))
        self._is_filling = False

    def empty(self) -> None:
        self._fill({})

    def highlight(self, number: int | None) -> None:
        self._is_filling = True
        if number in self._items:
            self.setCurrentItem(self._items[number])
        else:
            self.clearSelection()
        self._is_filling = False

    def _tell_choice(self) -> None:
        if not self._is_filling and self.selectedItems():
            self.chosen.emit(self.selectedItems()[0].data(0, _NUMBER_ROLE))


class LoopList(_List):
    """The worst loop leads, until a click on a heading sorts them otherwise."""

    def __init__(self) -> None:
        headings = {
            tr("Loop"): tr("Its meter, and its day or name. Click to sort by time."),
            tr("To check"): tr("The counts are of readings. Click to put the worst loop first."),
            tr("Worst, µGal"): tr("The largest residual of a used reading. Click to sort by it."),
        }
        super().__init__(headings, number_columns=(2,), wide_column=1)
        self._review: Review | None = None
        self._sort_column = 1
        self.header().setSectionsClickable(True)
        self.header().sectionClicked.connect(self._sort)

    def show_loops(self, review: Review) -> None:
        self._review = review
        keys: list[Callable[[ReviewedLoop], Any]] = [
            lambda loop: -review.placed.seconds[loop.rows[0]],
            lambda loop: loop.badness,
            lambda loop: np.nan_to_num(loop.largest_residual_mgal),
        ]
        key = keys[self._sort_column]
        blank = QPixmap(16, 16)
        blank.fill(Qt.GlobalColor.transparent)
        icons = {
            Concern.NONE: QIcon(blank),
            Concern.HANDLED: QgsApplication.getThemeIcon("/mActionPropertiesWidget.svg"),
            Concern.OPEN: QgsApplication.getThemeIcon("/mIconWarning.svg"),
        }
        items = {}
        for number, loop in sorted(enumerate(review.loops), key=lambda n: key(n[1]), reverse=True):
            findings = loop_findings(loop)
            residual = fixed(1000 * loop.largest_residual_mgal, 0)
            item = items[number] = self._item(number, [loop.name, findings, residual])
            item.setIcon(0, icons[loop.concern])
            for column in (0, 1):
                item.setToolTip(column, f"<b>{escape(loop.name)}</b><br>{escape(findings)}")
        self._fill(items)

    def empty(self) -> None:
        self._review = None
        super().empty()

    def step(self, by: int) -> None:
        """Choose the next loop of the list, or with -1 the one before."""
        item = self.topLevelItem(self.indexOfTopLevelItem(self.currentItem()) + by)
        if item is not None:
            self.setCurrentItem(item)

    def _sort(self, column: int) -> None:
        self._sort_column = column
        if self._review is not None and self.currentItem() is not None:
            current = self.currentItem().data(0, _NUMBER_ROLE)
            self.show_loops(self._review)
            self.highlight(current)


class StationList(_List):
    """The stations that have changed most, and then the rest of one loop's."""

    def __init__(self) -> None:
        headings = {
            tr("Station"): tr("Those that have changed most, and then the rest of this loop's"),
            tr("Gravity, mGal"): tr("At the station's mark"),
            tr("SD"): tr("One standard deviation, in mGal"),
            tr("Change"): tr("In mGal. The Settings tab says since when."),
        }
        super().__init__(headings, number_columns=(1, 2, 3), wide_column=0)

    def show_stations(self, adjusted: Adjusted, in_loop: Array) -> None:
        """`in_loop` holds the station of each of the loop's readings."""
        network = adjusted.review.network
        changes = adjusted.changes
        changed = changes.largest_first()
        is_listed = np.isin(changed, in_loop) | (np.arange(len(changed)) < _MOST_CHANGED)
        stations = dict.fromkeys([*changed[is_listed].tolist(), *in_loop.tolist()])
        bold = self.font()
        bold.setBold(True)
        items = {}
        for station in list(stations)[:_MOST_STATIONS]:
            gravity = network.gravity_mgal[station]
            change = signed(changes.mgal[station], 3) if changes.is_changed[station] else ""
            if change == NO_VALUE:
                change = tr("lost") if np.isnan(gravity) else tr("new")
            sd = fixed(network.gravity_sd_mgal[station], 3)
            cells = [str(network.stations.name[station]), fixed(gravity, 3), sd, change]
            items[station] = self._item(station, cells)
            items[station].setFont(3, bold)
        self._fill(items)
