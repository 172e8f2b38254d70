"""What all the algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from gravity_tc import CancelledError, GravityError

from .dependencies import missing_message
from .parameters import Parameter
from .run import Run

# The numbers keep the toolbox in the order of the work.
START = ("start", "1 Start here")
SURVEY = ("survey", "2 Readings and network")
REDUCTION = ("reduction", "3 Terrain and anomalies")
MARINE = ("marine", "4 Marine")
MAPS = ("maps", "5 Maps")
MODELLING = ("modelling", "6 Modelling")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares itself in these attributes; its docstring is its help."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[tuple[str, str]]
    PARAMETERS: ClassVar[Sequence[Parameter]]
    NUMBERS: ClassVar[Sequence[tuple[str, str]]] = ()  # results for a model: name and label

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP[0]

    def group(self) -> str:
        return self.GROUP[1]

    def tags(self) -> list[str]:
        return ["gravity", "geophysics", "bouguer", *self.ID.split("_")]

    def icon(self) -> QIcon:
        return QIcon(str(Path(__file__).parent / "icon.svg"))

    def paragraphs(self) -> list[str]:
        return [" ".join(part.split()) for part in (type(self).__doc__ or "").split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(part, quote=False) for part in self.paragraphs())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.PARAMETERS:
            self.addParameter(parameter.definition())
        for name, label in self.NUMBERS:
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback or QgsProcessingFeedback())
        try:
            self.execute(run)
            run.log.progress(1)
            return run.results
        except CancelledError:
            done = [part.name for part in self.PARAMETERS if part.name in run.results]
            problem = "Cancelled. " + (
                f"Only {', '.join(done)} had been written." if done else "No output was changed."
            )
        except GravityError as error:
            problem = str(error)
        except ImportError as error:
            problem = missing_message(error)
        except MemoryError:
            problem = "There isn't enough memory for this run. Use coarser cells or a smaller area."
        # QGIS never frees this frame, and would keep the layers that it names open.
        del run, parameters, context, feedback
        raise QgsProcessingException(problem)
