"""Processing parameters as declarations that know how to read their own value.

A parameter's value goes to the library under its name in lower case.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsPointXY,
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
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsRectangle,
    QgsReferencedPointXY,
    QgsReferencedRectangle,
)

from gravity_tc import Dem, InputError
from gravity_tc.common import Array
from gravity_tc.geo import WGS84, Transformer, parse_crs
from gravity_tc.tables import parse_number

from .run import Run
from .sources import TableFile, VectorInput, capture_raster, capture_rasters, capture_vector
from .steps import Step
from .translation import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
# A number box rounds what is typed, so each unit has the decimals that a survey can need.
_DECIMALS = {"mGal": 4, "m": 2, "kg/m³": 1, "s": 2, "hours": 2, "degrees": 2, "MB": 0}


@dataclass(frozen=True)
class Parameter:
    """`label` is a noun phrase, then a comma and the unit if there is one. `step` places it in the
    dialog. Texts are in English here, and are translated when they are shown.
    """

    name: str
    label: str
    help: str = ""
    default: Any = None
    advanced: bool = False
    required: bool = False
    step: Step | None = None
    # Added to a released algorithm. QGIS 3.22 refuses older models unless it is optional.
    is_added: bool = False

    @property
    def optional(self) -> bool:
        return self.is_added or (self.default is None and not self.required)

    def _make(self) -> Any:
        raise NotImplementedError

    def read(self, run: Run) -> Any:
        """Called on the run's home thread. The value must be safe to use on any other."""
        raise NotImplementedError

    def definition(self, under: Step | None = None) -> Any:
        """QGIS's parameter. The name of the step that it is shown `under` leads its label."""
        made = self._make()
        label = tr(self.label)
        if under:
            label = tr("%1: %2").replace("%1", tr(under.value)).replace("%2", label)
        made.setDescription(label)
        made.setHelp(tr(self.help))
        if self.advanced:
            made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        return made


@dataclass(frozen=True)
class Number(Parameter):
    """`decimals` is for the dialog's box. By default it suits the unit that ends the label."""

    whole: bool = False
    decimals: int | None = None

    def _make(self) -> Any:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if self.whole else kinds.Double
        made = QgsProcessingParameterNumber(
            self.name, self.label, kind, self.default, self.optional
        )
        decimals = self.decimals
        if decimals is None:
            decimals = _DECIMALS.get(self.label.rpartition(", ")[2], 3)
        made.setMetadata({"widget_wrapper": {"decimals": decimals}})
        return made

    def read(self, run: Run) -> Any:
        if not run.is_given(self.name):
            return self.default
        raw = run.given(self.name)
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

    options: Mapping[Any, str] = field(default_factory=dict)

    def _make(self) -> Any:
        labels = [tr(label) for label in self.options.values()]
        return QgsProcessingParameterEnum(self.name, self.label, labels, False, 0, self.is_added)

    def read(self, run: Run) -> Any:
        return list(self.options)[run.get("Enum", self.name)]


@dataclass(frozen=True)
class Switch(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default, self.optional)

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
            self.name, self.label, kind, optional=self.optional, fileFilter=tr("All files") + " (*)"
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
        crs = run.keep_crs(run.get("Crs", self.name))
        raw = run.given(self.name)
        if not crs and isinstance(raw, str) and raw:
            raise InputError(
                f"{self.name} is {raw!r}, which QGIS doesn't know. Give a code such as EPSG:32735."
            )
        return crs or None


class Place(NamedTuple):
    x: float
    y: float
    crs: str


@dataclass(frozen=True)
class Point(Parameter):
    """A point that comes with no CRS is in WGS84 degrees, whatever the project's CRS is."""

    def _make(self) -> Any:
        return QgsProcessingParameterPoint(self.name, self.label, None, True)

    def read(self, run: Run) -> Place | None:
        given = run.given(self.name)
        if given is None:
            return None
        is_bare = isinstance(given, QgsPointXY) and not isinstance(given, QgsReferencedPointXY)
        if isinstance(given, str):
            return self._from_text(given, run)
        point = run.get("Point", self.name)
        crs = "" if is_bare else run.keep_crs(run.get("PointCrs", self.name))
        return Place(point.x(), point.y(), crs or WGS84)

    def _from_text(self, text: str, run: Run) -> Place:
        """QGIS would take 0,0 for bad numbers, and the project's CRS for one it doesn't know."""
        match = re.fullmatch(r"\s*\(?([^,]+),([^,)\[]+)\)?\s*(?:\[(.*)\])?\s*", text)
        if match:
            crs = run.keep_crs(run.crs(match[3])) if match[3] else WGS84
            with suppress(ValueError):
                if crs:
                    return Place(parse_number(match[1]), parse_number(match[2]), crs)
        raise InputError(f"{self.name} is {text!r}. Write it as x,y [EPSG:code].")


class Area(NamedTuple):
    """A rectangle. With no `crs`, it is in whichever CRS the algorithm works in."""

    west: float
    south: float
    east: float
    north: float
    crs: str

    def outline(self, crs: str) -> Array:
        """Points over it, as rows of x and y in `crs`, where its edges may be curved."""
        x, y = np.meshgrid(
            np.linspace(self.west, self.east, 21), np.linspace(self.south, self.north, 21)
        )
        move = Transformer(parse_crs(self.crs or crs), parse_crs(crs))
        points = np.column_stack(move(x.ravel(), y.ravel()))
        if np.isnan(points).any():
            raise InputError("The extent lies outside its CRS. Check its numbers and its CRS.")
        return points


@dataclass(frozen=True)
class Extent(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterExtent(self.name, self.label, None, True)

    def read(self, run: Run) -> Area | None:
        given = run.given(self.name)
        if given is None:
            return None
        box = run.get("Extent", self.name)
        if box.isEmpty():
            raise InputError(
                f"{self.name} has no area. Write it as xmin,xmax,ymin,ymax [EPSG:code]."
            )
        # For these, QGIS would give the project's CRS.
        is_bare = isinstance(given, QgsRectangle) and not isinstance(given, QgsReferencedRectangle)
        is_bare |= isinstance(given, str) and bool(re.fullmatch(r"[-+.,eE\d\s]+", given))
        crs = "" if is_bare else run.keep_crs(run.get("ExtentCrs", self.name))
        return Area(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs)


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
    """Points keep the default `kind`, since a table with coordinate columns serves for them."""

    kind: Any = TABLE

    def _make(self) -> Any:
        return QgsProcessingParameterFeatureSource(
            self.name, self.label, [self.kind], None, self.optional
        )

    def read(self, run: Run) -> VectorInput | None:
        if run.is_given(self.name):
            return capture_vector(run, self.name)
        if self.required:
            raise InputError(f"{self.name} is empty. Give a layer or a file.")
        return None


class FeaturesOrFolder(Features):
    """A folder comes as the input's `file`."""

    def read(self, run: Run) -> VectorInput | None:
        given = run.given(self.name)
        if is_plain_folder(given):
            return VectorInput(None, TableFile(given, None))
        return super().read(run)


def is_plain_folder(value: Any) -> bool:
    """A file geodatabase is a folder too."""
    is_folder = isinstance(value, str) and os.path.isdir(value)
    return is_folder and Path(value).suffix.lower() != ".gdb"


@dataclass(frozen=True)
class Raster(Parameter):
    def _make(self) -> Any:
        return QgsProcessingParameterRasterLayer(self.name, self.label, None, self.optional)

    def read(self, run: Run) -> Dem | None:
        return capture_raster(run, self.name) if run.is_given(self.name) else None


@dataclass(frozen=True)
class Rasters(Parameter):
    def _make(self) -> Any:
        kind = QgsProcessing.SourceType.TypeRaster
        return QgsProcessingParameterMultipleLayers(self.name, self.label, kind, None, True)

    def read(self, run: Run) -> list[Dem]:
        return capture_rasters(run, self.name)


@dataclass(frozen=True)
class Output(Parameter):
    """`made` says whether an optional output is written unless the user skips it."""

    made: bool = False

    @property
    def _options(self) -> dict[str, bool]:
        return {"optional": self.optional, "createByDefault": self.required or self.made}

    def read(self, run: Run) -> Any:
        """Nothing: the run's delivery finds and checks the destination."""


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
            self.name, self.label, tr("HTML files") + " (*.html)", **self._options
        )


@dataclass(frozen=True)
class SheetOutput(Output):
    def _make(self) -> Any:
        kinds = f"{tr('PDF files')} (*.pdf);;{tr('PNG files')} (*.png)"
        return QgsProcessingParameterFileDestination(self.name, self.label, kinds, **self._options)


REPORT = ReportOutput(
    "REPORT", "Report", made=True, help="One HTML file, with the settings and every warning."
)
