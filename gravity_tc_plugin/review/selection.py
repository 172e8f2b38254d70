"""One selection of readings, shared by the plot, the readings' layer and the stations' layer."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QObject, pyqtSignal

from gravity_tc.common import Array

from .connections import Connections
from .session import Session


class Selection(QObject):
    """The readings' layer holds it, so it outlasts each adjustment."""

    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._is_selecting = False
        self._connections = Connections()
        self._connections.add(session.layer.selectionChanged, self._follow_readings)
        self._station_connections = Connections()
        self._stations: Any = None
        session.changed.connect(self._link_stations)

    def rows(self) -> Array:
        survey = self._session.survey
        if survey is None:
            return np.empty(0, dtype=int)
        ids = self._session.layer.selectedFeatureIds()
        return np.flatnonzero(np.isin(survey.ids, np.array(ids, dtype=np.int64)))

    def select(self, rows: Array) -> None:
        if self._session.survey is not None:
            self._session.layer.selectByIds(self._session.survey.ids[rows].tolist())

    def close(self) -> None:
        self._connections.clear()
        self._station_connections.clear()

    def _link_stations(self) -> None:
        stations = self._session.stations_layer
        if stations is not self._stations:
            self._stations = stations
            self._station_connections.clear()
            if stations is not None:
                self._station_connections.add(stations.selectionChanged, self._follow_stations)

    def _select_quietly(self, layer: Any, ids: Array) -> None:
        self._is_selecting = True
        try:
            layer.selectByIds(ids.tolist())
        finally:
            self._is_selecting = False

    def _follow_readings(self, *_: Any) -> None:
        adjusted = self._session.adjusted
        stations = self._session.stations_layer
        if adjusted and stations is not None and not self._is_selecting:
            is_chosen = np.isin(adjusted.mapped_station, adjusted.review.station[self.rows()])
            self._select_quietly(stations, adjusted.mapped_ids[is_chosen])
        self.changed.emit()

    def _follow_stations(self, *_: Any) -> None:
        session = self._session
        if self._is_selecting or not (session.adjusted and session.survey):
            return
        ids = np.array(self._stations.selectedFeatureIds(), dtype=np.int64)
        stations = session.adjusted.mapped_station[np.isin(session.adjusted.mapped_ids, ids)]
        rows = session.adjusted.review.rows_at(stations)
        self._select_quietly(session.layer, session.survey.ids[rows])
