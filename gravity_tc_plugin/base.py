"""What all the algorithms share."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputNumber,
    QgsProperty,
)
from qgis.PyQt.QtGui import QIcon

from gravity_tc import CancelledError, GravityError
from gravity_tc.geo import parse_crs, using_datum_choices

from .form import arrange
from .manual import manual_url
from .outputs import Delivery
from .parameters import (
    Features,
    FeaturesOrFolder,
    Output,
    Parameter,
    Raster,
    Rasters,
    is_plain_folder,
)
from .requirements import missing_message
from .run import Run, plain_value
from .translation import tr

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

    _run: Run | None = None
    _problem = ""  # why the run can't start

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    @classmethod
    def expect_run(cls) -> None:
        """`qgis_process` will run this algorithm, once it has loaded the rest of QGIS."""

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP[0]

    def group(self) -> str:
        return tr(self.GROUP[1])

    def tags(self) -> list[str]:
        return ["gravity", "geophysics", "bouguer", *self.ID.split("_")]

    def icon(self) -> QIcon:
        return QIcon(str(Path(__file__).parent / "icon.svg"))

    def paragraphs(self) -> list[str]:
        return [" ".join(part.split()) for part in (type(self).__doc__ or "").split("\n\n")]

    def shortDescription(self) -> str:
        return tr(self.paragraphs()[0])

    def shortHelpString(self) -> str:
        return "\n".join(escape(tr(part), quote=False) for part in self.paragraphs())

    def helpUrl(self) -> str:
        return manual_url(f"algorithms/{self.ID}")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        from .dialog import dialog_with_headings

        return dialog_with_headings(self, arrange(self.PARAMETERS), parent)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in arrange(self.PARAMETERS).definitions():
            self.addParameter(definition)
        for name, label in self.NUMBERS:
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """QGIS calls a file "not found" if it can't open it. Our own readers get their turn."""
        checked = dict(parameters)
        for parameter in self.PARAMETERS:
            value = plain_value(parameters.get(parameter.name), context)
            is_our_folder = isinstance(parameter, FeaturesOrFolder) and is_plain_folder(value)
            if is_our_folder or (
                isinstance(parameter, (Features, Raster)) and _names_a_file(value)
            ):
                checked[parameter.name] = QgsProperty.fromExpression("''")  # passes unopened
            elif isinstance(parameter, Rasters):
                checked[parameter.name] = None
        return super().checkParameterValues(checked, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._run = Run(self, parameters)
        self._run.delivery = Delivery(self._run)
        # A refusal here would reach a script without its message, so it waits for the work.
        self._problem = self._attempt(self._prepare, context, feedback)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        if self._run is None and not self._problem:  # a script has called this directly
            self.prepareAlgorithm(parameters, context, feedback)
        problem = self._problem or self._attempt(self._work, context, feedback)
        self._problem = ""
        results = {}
        if not problem and self._run and self._run.is_at_home:
            results = self._run.results
            problem = self._attempt(self._finish, context, feedback)
        if not problem:
            return results
        # QGIS never frees this frame, and would keep the layers that it names open.
        del parameters, context, feedback
        raise QgsProcessingException(problem)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Back at home after the work was done on another thread."""
        if self._run is None:
            return {}
        results = self._run.results
        problem = self._attempt(self._finish, context, feedback)
        if not problem:
            return results
        del context, feedback
        raise QgsProcessingException(problem)

    def _prepare(self, run: Run) -> None:
        run.prepare(self.PARAMETERS)
        run.delivery.check(part for part in self.PARAMETERS if isinstance(part, Output))

    def _work(self, run: Run) -> None:
        for choice in run.datum_choices:
            source, target = (parse_crs(crs).name for crs in (choice.source, choice.target))
            run.log.info(f"From {source} to {target}, the project's transformation is used.")

        def execute() -> None:
            with using_datum_choices(run.datum_choices):
                self.execute(run)

        if run.is_at_home:
            execute()
            return
        # QGIS reuses its threads, but gives Python a new state on them for each run. SciPy and
        # matplotlib keep the first one, through pybind11, and crash QGIS in a later run.
        with ThreadPoolExecutor(1, thread_name_prefix="gravity-tc-run") as own_thread:
            own_thread.submit(execute).result()

    def _finish(self, run: Run) -> None:
        run.delivery.finish()
        run.log.progress(1)
        self._end()

    def _end(self) -> None:
        if self._run is not None:
            self._run.delivery.discard()
            self._run.close()
            self._run = None

    def _attempt(self, phase: Callable[[Run], None], context: Any, feedback: Any) -> str:
        """Run one phase. If it fails, the run ends, and its problem is returned for the user."""
        if self._run is None:
            return "The run has already ended."
        self._run.enter(context, feedback)
        try:
            phase(self._run)
            return ""
        except CancelledError:
            problem = "Cancelled. No output was changed."
        except GravityError as error:
            problem = str(error)
        except ImportError as error:
            problem = missing_message(error)
        except MemoryError:
            problem = "There isn't enough memory for this run. Use coarser cells or a smaller area."
        except BaseException:
            self._end()
            raise
        self._end()
        return problem


def _names_a_file(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    return value.startswith("/vsi") or os.path.isfile(value.partition("|")[0])
