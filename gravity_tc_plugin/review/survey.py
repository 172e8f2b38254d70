"""Reading a layer and its run's settings through Adjust network's own parameters, and adjusting."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from gravity_tc import Adjustment, Feedback, Readings, StationTable, Tie
from gravity_tc.common import Array, Record
from gravity_tc.geo import DatumChoice, using_datum_choices
from gravity_tc.instruments import READINGS_TABLE, readings_from_table
from gravity_tc.survey import Changes, Review, changes_since, preview_network, review_network
from gravity_tc.tables import Table

from ..algorithms.adjust_network import AdjustNetwork
from ..fields import from_attribute
from ..inputs import read_table
from ..parameter_groups import network, station_table
from ..parameters import Features
from ..run import Run
from ..sources import VectorInput
from .layers import field_index
from .record import RunRecord

SETTINGS = (station_table.STATIONS, *network.PARAMETERS)


class _LayerOnly(Features):
    """Even a CSV file is read through its layer, for the ids of its features."""

    def read(self, run: Run) -> VectorInput | None:
        found = super().read(run)
        return found and VectorInput(found.layer, None)


_READINGS = _LayerOnly("INPUT", "Readings", required=True)


class StationValues(NamedTuple):
    """The stations of an earlier result."""

    names: list[Any]
    gravity_mgal: Array
    is_partial: bool = False


@dataclass(frozen=True)
class Survey:
    """All that an adjustment needs. It holds nothing of QGIS's."""

    readings: Readings
    ids: Array  # of the readings' features
    row_of_id: dict[int, int]
    ties: dict[str, Tie]
    stations: StationTable | None
    adjustment: Adjustment
    base: str | None
    datum_choices: list[DatumChoice]
    warnings: list[str]
    mapped: StationValues | None  # in the stations' layer
    mapped_ids: Array


class Earlier(NamedTuple):
    """Earlier values, each with its station's number in a review."""

    station: Array
    gravity_mgal: Array
    is_partial: bool


class Adjusted(NamedTuple):
    review: Review
    earlier: Earlier
    changes: Changes
    warnings: list[str]
    mapped_station: Array  # for each feature of the stations' layer, its station or -1
    mapped_ids: Array


def settings_of(record: RunRecord | None) -> dict[str, Any]:
    """The parameters of Adjust network that the run was given."""
    values = record.values() if record else {}
    return {part.name: values[part.name] for part in SETTINGS if part.name in values}


def file_stamps(settings: dict[str, Any]) -> list[tuple[int, int]]:
    """They change when a file among the settings is saved again."""
    stamps = []
    for value in settings.values():
        source = value.source() if isinstance(value, QgsVectorLayer) else str(value)
        path = source.partition("|")[0]
        if os.path.isfile(path):
            status = os.stat(path)
            stamps.append((status.st_mtime_ns, status.st_size))
    return stamps


def _empty_gradually(rows: Any) -> None:
    """Freeing millions of cells in one go would hold up the main thread."""
    while rows:
        rows.pop()


class _MappedStations:
    def __init__(self, layer: Any) -> None:
        self._source = QgsVectorLayerFeatureSource(layer)
        self._name = layer.name()
        self._indexes = [field_index(layer, name) for name in ("station", "gravity_mgal")]
        self._is_partial = bool(layer.subsetString())

    def read(self) -> tuple[StationValues, Array]:
        request = QgsFeatureRequest().setSubsetOfAttributes(self._indexes)
        request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        rows = []
        ids = []
        for feature in self._source.getFeatures(request):
            attributes = feature.attributes()
            rows.append([from_attribute(attributes[index]) for index in self._indexes])
            ids.append(feature.id())
        table = Table(self._name, ["station", "gravity_mgal"], rows, ids, "feature")
        values = StationValues(table.cells(0), table.numbers(1), self._is_partial)
        return values, np.array(ids, dtype=np.int64)


class Snapshot:
    """The layers as they are now. Make and close it on the main thread, and read it on any."""

    def __init__(self, layer: Any, settings: dict[str, Any], stations_layer: Any) -> None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        self._run = Run(AdjustNetwork().create(), settings | {_READINGS.name: layer})
        self._run.enter(context, None)
        self._run.prepare((_READINGS, *SETTINGS))
        self._mapped = None if stations_layer is None else _MappedStations(stations_layer)

    def read(self, feedback: Feedback) -> Survey:
        run = self._run
        run.log = Record(feedback)
        with using_datum_choices(run.datum_choices):
            adjustment = network.read_adjustment(run)
            stations = station_table.read_stations(run)
            table, _ = read_table(run, _READINGS, READINGS_TABLE)
            readings = readings_from_table(table, None, None, run.log)
            ties = network.read_ties(run, readings)
        _empty_gradually(table.rows)
        mapped, mapped_ids = self._mapped.read() if self._mapped else (None, np.empty(0, int))
        return Survey(
            readings=readings,
            ids=np.array(table.places, dtype=np.int64),
            row_of_id={feature_id: row for row, feature_id in enumerate(table.places)},
            ties=ties,
            stations=stations,
            adjustment=adjustment,
            base=run[network.BASE_STATION],
            datum_choices=run.datum_choices,
            warnings=run.log.warnings,
            mapped=mapped,
            mapped_ids=mapped_ids,
        )

    def close(self) -> None:
        self._run.close()
        self._mapped = None


def _changes(review: Review, earlier: Earlier) -> Changes:
    return changes_since(review.network.gravity_mgal, *earlier)


def values_of(review: Review) -> StationValues:
    return StationValues(review.network.stations.name.tolist(), review.network.gravity_mgal)


def adjust(
    survey: Survey, readings: Readings, values: StationValues | None, feedback: Feedback
) -> Adjusted:
    """`readings` are the survey's, with the latest marks. Changes count from `values`."""
    log = Record(feedback)
    with using_datum_choices(survey.datum_choices):
        review = review_network(
            readings, survey.ties, survey.stations, survey.adjustment, survey.base, log
        )
    values = values or values_of(review)
    earlier = Earlier(review.find_stations(values.names), values.gravity_mgal, values.is_partial)
    mapped_station = earlier.station
    if values is not survey.mapped:
        mapped_station = review.find_stations(survey.mapped.names if survey.mapped else [])
    return Adjusted(
        review=review,
        earlier=earlier,
        changes=_changes(review, earlier),
        warnings=survey.warnings + log.warnings,
        mapped_station=mapped_station,
        mapped_ids=survey.mapped_ids,
    )


def preview(survey: Survey, readings: Readings, adjusted: Adjusted, feedback: Feedback) -> Adjusted:
    """A quick estimate, from an adjustment of the same survey with other marks."""
    with using_datum_choices(survey.datum_choices):
        review = preview_network(adjusted.review, readings, feedback)
    changes = _changes(review, adjusted.earlier)
    return adjusted._replace(review=review, changes=changes)
