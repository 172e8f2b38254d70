"""Layers that show a file which is about to be replaced. Use these only on the home thread."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from gravity_tc.common import PathLike, real_path

from ..run import Run
from .destinations import Destination

_FILE_PROVIDERS = ("ogr", "gdal", "delimitedtext")


def _comparable(path: PathLike) -> str:
    return os.path.normcase(real_path(path))


def _file_of(layer: Any) -> str | None:
    if layer.providerType() not in _FILE_PROVIDERS:
        return None
    path = (
        QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    )
    return _comparable(path) if path else None


def layers_showing(run: Run, paths: Iterable[PathLike]) -> list[Any]:
    """From the project, from earlier steps of a model, and from this run's own inputs."""
    layers = [value for value in run.parameters.values() if isinstance(value, QgsMapLayer)]
    for store in (QgsProject.instance(), run.context.project(), run.context.temporaryLayerStore()):
        layers += store.mapLayers().values() if store is not None else []
    wanted = set(map(_comparable, paths))
    found = {
        layer.id(): layer
        for layer in layers
        if not sip.isdeleted(layer)
        and layer.thread() == QThread.currentThread()
        and _file_of(layer) in wanted
    }
    return list(found.values())


def project_layers_showing(project: Any, destination: Destination) -> list[Any]:
    if not destination.path:
        return []
    path = _comparable(destination.path)
    layers = [layer for layer in project.mapLayers().values() if _file_of(layer) == path]
    if destination.table:
        table = f"layername={destination.table}"
        return [layer for layer in layers if table in layer.source().split("|")]
    return layers


def _stop_drawing() -> None:
    """A map that is being drawn has its own hold on the files."""
    import qgis.utils

    window = getattr(qgis.utils.iface, "mapCanvases", list)
    for canvas in window():
        canvas.stopRendering()


def _set_source(layer: Any, source: str) -> None:
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


@contextmanager
def released(layers: Sequence[Any]) -> Iterator[None]:
    """Close the layers' files for the block. Then they show what is there, in their own style.

    Windows can't replace an open file, and elsewhere an open GeoPackage would go on showing the
    earlier one.
    """
    if layers:
        _stop_drawing()
    sources = [(layer, layer.source()) for layer in layers]
    try:
        for layer in layers:
            if layer.isValid():
                layer.dataProvider().reloadData()  # closes its idle connections
            _set_source(layer, "")
        yield
    finally:
        for layer, source in sources:
            if not sip.isdeleted(layer):
                _set_source(layer, source)
                layer.triggerRepaint()


def reopen(layers: Sequence[Any]) -> None:
    """For layers whose files were replaced while they were open."""
    with released(layers):
        pass
