"""Where each output goes, found and checked before the work starts."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from gravity_tc import InputError
from gravity_tc.common import WriteError, real_path, sidecars
from gravity_tc.geo import raster_format

from ..parameters import TABLE, FeaturesOutput, FolderOutput, Output, RasterOutput, SheetOutput
from ..run import Run
from .formats import DATABASE_EXTENSIONS, layer_format

_PROVIDER_PREFIX = re.compile(r"[A-Za-z][\w-]{2,}:")  # as in memory: or postgres:, but not C:


@dataclass(frozen=True)
class Destination:
    """`path` is a file or folder that we replace. It is "" for memory and for a database."""

    output: Output
    address: str  # as QGIS understands it
    path: str = ""
    table: str = ""  # a layer's name in a file whose other layers stay
    options: dict[str, Any] = field(default_factory=dict)
    remapping: Any = None  # set if features are appended to a layer

    @property
    def is_in_memory(self) -> bool:
        return self.address.startswith("memory:")

    @property
    def is_temporary(self) -> bool:
        """A file that QGIS has named, and will delete. Ask this at home."""
        return Path(QgsProcessingUtils.tempFolder()) in Path(self.path).parents

    @property
    def keeps_earlier_content(self) -> bool:
        return bool(self.table) or self.remapping is not None

    def definition(self, address: str) -> Any:
        """The user's options with another address, for QGIS to make a sink from."""
        made = QgsProcessingOutputLayerDefinition(address)
        made.createOptions = self.options
        if self.remapping is not None:
            made.setRemappingDefinition(self.remapping)
        return made


def _file_and_table(address: str) -> tuple[str, str]:
    if address.startswith("ogr:"):
        uri = QgsDataSourceUri(re.sub("^ogr:(//)?", "", address))
        path = uri.database() or re.sub("^ogr:(//)?", "", address)
        return path, uri.table() or Path(path).stem
    path, _, table = address.partition("|layername=")
    return path, table


def _layer_destination(output: FeaturesOutput, address: str, raw: Any) -> Destination:
    is_definition = isinstance(raw, QgsProcessingOutputLayerDefinition)
    options = dict(raw.createOptions) if is_definition else {}
    # QGIS's default, the system's code page, would turn other scripts' letters into ?.
    if str(options.get("fileEncoding") or "system").lower() == "system":
        options["fileEncoding"] = "UTF-8"
    remapping = raw.remappingDefinition() if is_definition and raw.useRemapping() else None
    elsewhere = Destination(output, address, options=options, remapping=remapping)

    path, table = _file_and_table(address)
    extension = Path(path).suffix.lower().lstrip(".")
    if _PROVIDER_PREFIX.match(path) or path.startswith("/vsi") or extension in DATABASE_EXTENSIONS:
        return elsewhere
    if not extension:
        path += ".gpkg"
    if not layer_format(path, output.kind == TABLE).has_encoding:
        options["fileEncoding"] = "UTF-8"
    holds_several = path.lower().endswith((".gpkg", ".sqlite"))
    return replace(elsewhere, path=path, table=table if holds_several else "")


def find_destination(run: Run, output: Output) -> Destination | None:
    """None for an optional output that is left blank."""
    given = run.given(output.name)
    if given is None:
        if output.optional:
            return None
        raise InputError(f"{output.name} is empty. Give a file for it, or a temporary output.")
    # As plain text, so that QGIS names a temporary output but doesn't yet plan to load it.
    address = run.algorithm.parameterAsOutputLayer(
        {output.name: os.fspath(given)}, output.name, run.context
    )
    if isinstance(output, FeaturesOutput):
        return _layer_destination(output, address, run.parameters[output.name])
    if address.startswith("/vsi") or _PROVIDER_PREFIX.match(address):
        raise WriteError(address, "This output must be on a disk. Give a path.")
    if isinstance(output, RasterOutput):
        raster_format(address)
    elif isinstance(output, SheetOutput):
        _check_sheet_name(address)
    elif not isinstance(output, FolderOutput):
        _check_report_name(address)
    return Destination(output, address, path=address)


def _check_report_name(path: str) -> None:
    if Path(path).suffix.lower() not in ("", ".html", ".htm"):
        raise WriteError(path, "A report is a web page. End its name with .html.")


def _check_sheet_name(path: str) -> None:
    if Path(path).suffix.lower() not in (".pdf", ".png"):
        raise WriteError(path, "A map sheet is a PDF or a picture. End its name with .pdf or .png.")


def check_distinct(destinations: list[Destination]) -> None:
    """Refuse outputs that would overwrite each other, or a part of another data set."""
    owners: dict[str, Destination] = {}
    for destination in destinations:
        path = real_path(destination.path)
        for file in [path, *(side for side in sidecars(path) if side.suffix == ".prj")]:
            other = owners.setdefault(os.path.normcase(file), destination)
            tables = {other.table.lower(), destination.table.lower()}
            if other is not destination and ("" in tables or len(tables) == 1):
                raise WriteError(
                    destination.path,
                    f"{other.output.name} and {destination.output.name} would both be written to "
                    f"{file.name}. Give each its own name.",
                )
        twin = {".asc": ".shp", ".shp": ".asc"}.get(path.suffix.lower())
        if twin and path.with_suffix(twin).exists():
            raise WriteError(
                destination.path,
                f"It would replace the .prj file of {path.stem}{twin}. Choose another name.",
            )
