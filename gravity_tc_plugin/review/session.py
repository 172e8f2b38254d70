"""Keeps one layer's adjustment up to date, whoever edits the layer."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from gravity_tc.survey import Marks

from ..fields import from_attribute
from .connections import Connections
from .layers import field_index, stations_layer
from .record import PROPERTY, READINGS_OUTPUT, STATIONS_OUTPUT, RunRecord, record_of
from .survey import (
    Adjusted,
    Snapshot,
    StationValues,
    Survey,
    adjust,
    file_stamps,
    preview,
    settings_of,
    values_of,
)
from .worker import Outcome, Worker

_PAUSE_MS = 15  # gathers an edit's many signals, and lets it be drawn before the work starts
_SLOW_SECONDS = 1.5  # an adjustment that takes longer is previewed first


class Session(QObject):
    """`adjusted` is the latest result. It is of the layer as it is now only if `is_current`.

    Its rows are always those of `survey` and `marks`.
    """

    changed = pyqtSignal()

    def __init__(self, layer: Any, worker: Worker) -> None:
        super().__init__()
        self.layer = layer
        self.record: RunRecord | None = record_of(layer)
        self.survey: Survey | None = None
        self.marks: Marks | None = None
        self.adjusted: Adjusted | None = None
        self.problem = ""
        self.is_busy = True
        self._worker = worker
        self._stations_id = ""
        self._first_values: StationValues | None = None
        self._stamps: list[tuple[int, int]] = []
        self._field_names: list[str] = []
        self._mark_of_index: dict[int, str] = {}
        self._must_read = True
        self._wants_preview = False
        self._has_preview = False
        self._edits_while_reading: list[tuple[int, str, Any]] | None = None

        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        self._connections = Connections()
        self._input_connections = Connections()
        self._listen()
        self._timer.start(0)

    @property
    def is_current(self) -> bool:
        return self.adjusted is not None and not self.is_busy and not self.problem

    @property
    def is_provisional(self) -> bool:
        """Whether `adjusted` is a preview of the layer as it is now."""
        return self._has_preview and self.is_busy

    @property
    def is_reading(self) -> bool:
        return self._edits_while_reading is not None

    @property
    def stations_layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._stations_id)

    @property
    def compares_with_run(self) -> bool:
        """Whether changes count from the run's stations, and not from the first adjustment here."""
        made = self.record.outputs.get(STATIONS_OUTPUT) if self.record else None
        return made == self._stations_id

    def results_are_stale(self) -> bool:
        """Whether what was made from these readings is known to differ from them."""
        has_changes = bool(self.adjusted and self.adjusted.changes.is_changed.any())
        if self.record is None or (self.compares_with_run and self.is_current):
            return has_changes
        # Until it is current, `adjusted` may count its changes from an earlier run.
        has_new_marks = self.marks is not None and self.marks.digest() != self.record.marks
        return has_new_marks or (has_changes and self.is_current)

    def result_layers(self) -> list[Any]:
        """What the run made from these readings."""
        made = self.record.output_layers() if self.record else {}
        return [layer for name, layer in made.items() if name != READINGS_OUTPUT]

    def read_again(self, *_: Any) -> None:
        self._must_read = True
        self._plan_update()

    def close(self) -> None:
        self._timer.stop()
        self._worker.cancel()
        self._connections.clear()
        self._input_connections.clear()

    def _listen(self) -> None:
        layer = self.layer
        listen = self._connections.add
        listen(layer.attributeValueChanged, self._take_edit)
        listen(layer.customPropertyChanged, self._check_property)
        listen(layer.updatedFields, self._check_fields)
        for signal in (layer.afterCommitChanges, layer.afterRollBack, layer.dataChanged):
            listen(signal, self.read_again)
        for signal in (
            layer.featureAdded,
            layer.featureDeleted,
            layer.committedFeaturesAdded,
            layer.committedFeaturesRemoved,
            layer.subsetStringChanged,
            layer.dataSourceChanged,
        ):
            listen(signal, self._forget_rows)
        project = QgsProject.instance()
        listen(project.layersAdded, self._check_stations_layer)
        listen(project.layersRemoved, self._check_stations_layer)
        listen(project.transformContextChanged, self.read_again)

    def _listen_to_inputs(self, layers: list[Any]) -> None:
        self._input_connections.clear()
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer is not self.layer:
                for signal in (
                    layer.layerModified,
                    layer.afterRollBack,
                    layer.dataChanged,
                    layer.subsetStringChanged,
                    layer.dataSourceChanged,
                    layer.crsChanged,
                    layer.willBeDeleted,
                ):
                    self._input_connections.add(signal, self.read_again)

    def _forget_rows(self, *_: Any) -> None:
        """The features' ids may now mean other readings, so nothing may be edited by them."""
        self.survey = self.marks = self.adjusted = None
        self.read_again()

    def _check_property(self, key: str) -> None:
        if key == PROPERTY:
            self.read_again()

    def _check_fields(self) -> None:
        if self.layer.fields().names() != self._field_names:
            self._forget_rows()

    def _check_stations_layer(self, *_: Any) -> None:
        found = stations_layer(self.record)
        if ("" if found is None else found.id()) != self._stations_id:
            self.read_again()

    def _take_edit(self, feature_id: int, index: int, value: Any) -> None:
        if index not in self._mark_of_index:
            self.read_again()
            return
        edit = (feature_id, self._mark_of_index[index], from_attribute(value))
        if self._edits_while_reading is not None:
            self._edits_while_reading.append(edit)
        if not self._mark(*edit) and not self.is_reading:
            self._must_read = True
        self._plan_update()

    def _mark(self, feature_id: int, field: str, cell: Any) -> bool:
        row = self.survey.row_of_id.get(feature_id) if self.survey else None
        return row is not None and self.marks is not None and self.marks.take(field, row, cell)

    def _plan_update(self) -> None:
        self.is_busy = True
        self._has_preview = False
        if self._must_read or not self.is_reading:
            self._worker.cancel()
        if not self._timer.isActive():
            self._timer.start(_PAUSE_MS)

    def _update(self) -> None:
        if self._must_read or file_stamps(settings_of(self.record)) != self._stamps:
            self._read()
        elif self._wants_preview:
            self._preview()
        elif not self.is_reading:
            self._adjust()
        self.changed.emit()

    def _read(self) -> None:
        record = record_of(self.layer)
        if record != self.record:
            self.record = record
            self._first_values = None
        settings = settings_of(record)
        stations = stations_layer(record)
        self._stations_id = "" if stations is None else stations.id()
        self._field_names = self.layer.fields().names()
        self._mark_of_index = {field_index(self.layer, name): name for name in Marks.FIELDS}
        self._listen_to_inputs([stations, *settings.values()])
        snapshot = Snapshot(self.layer, settings, stations)
        self._stamps = file_stamps(settings)
        self._must_read = False
        self._wants_preview = False
        self._edits_while_reading = []
        self._worker.start(snapshot.read, self._take_survey, snapshot.close)

    def _take_survey(self, outcome: Outcome) -> None:
        edits = self._edits_while_reading or []
        self._edits_while_reading = None
        survey = outcome.result
        if not (survey and self.survey and np.array_equal(survey.ids, self.survey.ids)):
            self.adjusted = None
        self.survey = survey
        self.marks = survey and Marks.of(survey.readings)
        marked = [self._mark(*edit) for edit in edits]
        if not all(marked):
            self.read_again()
        elif survey is None:
            self._end(outcome.problem)
        else:
            self._adjust()
            self.changed.emit()

    def _preview(self) -> None:
        if self.survey and self.marks and self.adjusted:
            readings = self.marks.put_on(self.survey.readings)
            work = partial(preview, self.survey, readings, self.adjusted)
            self._worker.start(work, self._take_preview)

    def _take_preview(self, outcome: Outcome) -> None:
        self._has_preview = outcome.result is not None
        self.adjusted = outcome.result or self.adjusted
        self.problem = ""
        self.changed.emit()
        self._adjust()

    def _adjust(self) -> None:
        if self.survey is None or self.marks is None:
            return
        earlier = self.survey.mapped if self.compares_with_run else self._first_values
        readings = self.marks.put_on(self.survey.readings)
        done = partial(self._take_adjusted, time.monotonic())
        self._worker.start(partial(adjust, self.survey, readings, earlier), done)

    def _take_adjusted(self, started: float, outcome: Outcome) -> None:
        if outcome.result is not None:
            self.adjusted = outcome.result
            self._first_values = self._first_values or values_of(outcome.result.review)
            self._wants_preview = time.monotonic() - started > _SLOW_SECONDS
        self._end(outcome.problem)

    def _end(self, problem: str) -> None:
        self.problem = problem
        self.is_busy = False
        self.changed.emit()
