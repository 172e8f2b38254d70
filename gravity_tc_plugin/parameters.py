"""Processing parameters as declarations that know how to read their own value.

A parameter's value goes to the library under its name in lower case.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from gravity_tc import Dem, InputError
from gravity_tc.arrays import Array
from gravity_tc.tables.values import parse_number

from .run import Run

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector


def crs_text(crs: Any) -> str:
    """WKT, or "" for no CRS."""
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""


def qgis_crs(text: str) -> Any:
    crs = QgsCoordinateReferenceSystem()
    crs.createFromUserInput(text)
    return crs


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    _: KW_ONLY
    help: str = ""
    default: Any = None
    advanced: bool = False
    required: bool = False

    @property
    def optional(self) -> bool:
        return self.default is None and not self.required

    def _make(self) -> Any:
        raise NotImplementedError

    def read(self, run: Run) -> Any:
        raise NotImplementedError

    def definition(self) -> Any:
        made = self._make()
        made.setHelp(self.help)
        if self.advanced:
            made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        return made


@dataclass(frozen=True)
class Number(Parameter):
    whole: bool = False

    def _make(self) -> Any:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if self.whole else kinds.Double
        return QgsProcessingParameterNumber(
            self.name, self.label, kind, self.default, self.optional
        )

    def read(self, run: Run) -> Any:
        if not run.is_given(self.name):
            return self.default
        raw = run.parameters[self.name]
        try:  # QGIS would take the default in silence for text that isn't a number
            value = parse_number(raw) if isinstance(raw, str) else run.get("Double", self.name)
        except ValueError:
            raise InputError(
                f"{self.name} is {raw!r}. Give a number, with a decimal point."
            ) from None
        return round(value) if self.whole else value


@dataclass(frozen=True)
class Choice(Parameter):
    """`options` maps the library's values to labels, in fixed order; the first is the default."""

    options: Mapping[Any, str]

    def _make(self) -> Any:
        return QgsProcessingParameterEnum(
            self.name, self.label, list(self.options.values()), False, 0
        )

    def read(self, run: Run) -> Any:
        return list(self.options)[run.get("Enum", self.name)]


@dataclass(frozen=True)
class Switch(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterBoolean(self.name, self.label, bool(self.default))

    def read(self, run: Run) -> Any:
        raw = run.parameters.get(self.name)
        if isinstance(raw, str) and raw.strip().lower() in ("no", "off", "n"):
            return False  # QGIS takes these for true
        return run.get("Boolean", self.name)


@dataclass(frozen=True)
class Text(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterString(
            self.name, self.label, self.default, False, self.optional
        )

    def read(self, run: Run) -> Any:
        return run.get("String", self.name).strip() or None


@dataclass(frozen=True)
class File(Parameter):
    folder: bool = False

    def _make(self) -> Any:
        kinds = QgsProcessingParameterFile.Behavior
        kind = kinds.Folder if self.folder else kinds.File
        # QGIS's own filter, *.*, would refuse a folder and a file with no extension.
        return QgsProcessingParameterFile(
            self.name, self.label, kind, optional=self.optional, fileFilter="All files (*)"
        )

    def read(self, run: Run) -> Any:
        return run.get("File", self.name) or None


@dataclass(frozen=True)
class Crs(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterCrs(self.name, self.label, None, True)

    def read(self, run: Run) -> Any:
        if not run.is_given(self.name):
            return None
        crs, raw = crs_text(run.get("Crs", self.name)), run.parameters.get(self.name)
        if not crs and isinstance(raw, str) and raw:
            raise InputError(
                f"{self.name} is {raw!r}, which QGIS doesn't know. Give a code such as EPSG:32735."
            )
        return crs or None


@dataclass(frozen=True)
class Extent(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterExtent(self.name, self.label, None, True)

    def corners(self, run: Run, crs: str) -> Array | None:
        if not run.is_given(self.name):
            return None
        box = run.algorithm.parameterAsExtent(run.parameters, self.name, run.context, qgis_crs(crs))
        if box.isEmpty():
            raise InputError(
                f"{self.name} has no area. Write it as xmin,xmax,ymin,ymax [EPSG:code]."
            )
        return np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])


@dataclass(frozen=True)
class Field(Parameter):
    parent: str = "INPUT"

    def _make(self) -> Any:
        # Any type, since a CSV file's numbers arrive as text.
        return QgsProcessingParameterField(
            self.name, self.label, None, self.parent, optional=self.optional
        )

    def read(self, run: Run) -> Any:
        return run.get("String", self.name) or None


@dataclass(frozen=True)
class Features(Parameter):
    kind: Any = TABLE

    def _make(self) -> Any:
        return QgsProcessingParameterFeatureSource(
            self.name, self.label, [self.kind], None, self.optional
        )

    def read(self, run: Run) -> Any:
        source = run.get("Source", self.name) if run.is_given(self.name) else None
        if source is None and (self.required or run.is_given(self.name)):
            raise InputError(
                f"{self.name}: {run.parameters.get(self.name)} can't be opened as a layer. Check "
                "the path."
            )
        return source


@dataclass(frozen=True)
class Raster(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterRasterLayer(self.name, self.label, None, self.optional)

    def read(self, run: Run) -> Dem | None:
        """The raster's file, with the CRS and the nodata that are set only on its layer."""
        if not run.is_given(self.name):
            return None
        layer = run.get("RasterLayer", self.name)
        if layer is None or not layer.isValid():
            raise InputError(
                f"{self.name}: {run.parameters[self.name]} can't be opened as a raster. Check the "
                "path."
            )
        if layer.providerType() != "gdal":
            raise InputError(
                f"{self.name}: {layer.name()} isn't a raster file. Export it as a GeoTIFF."
            )
        provider = layer.dataProvider()
        holes = tuple((span.min(), span.max()) for span in provider.userNoDataValues(1))
        crs = None if layer.crs() == provider.crs() else crs_text(layer.crs()) or None
        return Dem(layer.source(), crs=crs, nodata=holes)


@dataclass(frozen=True)
class Output(Parameter):
    """`made` says whether an optional output is written unless the user skips it."""

    made: bool = False

    @property
    def _options(self) -> dict[str, bool]:
        return {"optional": self.optional, "createByDefault": self.required or self.made}

    def read(self, run: Run) -> Any:
        return run.get("FileOutput", self.name) if run.is_given(self.name) else None


@dataclass(frozen=True)
class FeaturesOutput(Output):
    kind: Any = POINTS

    def _make(self) -> Any:
        return QgsProcessingParameterFeatureSink(self.name, self.label, self.kind, **self._options)


@dataclass(frozen=True)
class RasterOutput(Output):
    def _make(self) -> Any:
        return QgsProcessingParameterRasterDestination(self.name, self.label, **self._options)


@dataclass(frozen=True)
class FolderOutput(Output):
    def _make(self) -> Any:
        return QgsProcessingParameterFolderDestination(self.name, self.label, **self._options)


@dataclass(frozen=True)
class ReportOutput(Output):
    def _make(self) -> Any:
        return QgsProcessingParameterFileDestination(
            self.name, self.label, "HTML files (*.html)", **self._options
        )


REPORT = ReportOutput(
    "REPORT", "Report", made=True, help="One HTML file, with the settings and every warning."
)
