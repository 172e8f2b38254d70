"""One run of an algorithm: its parameters, its log and its results.

QGIS prepares a run on its home thread, which on the desktop is the main one, and may do the work
on another. Layers, CRSs and styles belong to a thread. So `prepare` reads every parameter at home,
and the worker gets only what is safe to use there.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Protocol

from qgis.core import (
    NULL,
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from gravity_tc import Feedback, InputError
from gravity_tc.common import Record
from gravity_tc.geo import WGS84, DatumChoice

from .crs import chosen_transformations, crs_text, qgis_crs

if TYPE_CHECKING:
    from .outputs.delivery import Delivery


class Readable(Protocol):
    @property
    def name(self) -> str: ...

    def read(self, run: Run) -> Any: ...


class _QgisFeedback(Feedback):
    def __init__(self) -> None:
        self.target: Any = None
        self._percent = 0

    def progress(self, fraction: float) -> None:
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self.target.setProgress(self._percent)

    def info(self, message: str) -> None:
        self.target.pushInfo(message)

    def warn(self, message: str) -> None:
        self.target.pushWarning(message)

    def cancelled(self) -> bool:
        if QgsApplication.platform() == "qgis_process":
            QgsApplication.processEvents()  # it sees Ctrl+C only there
        return bool(self.target.isCanceled())


def plain_value(raw: Any, context: Any) -> Any:
    """A parameter's value without the wrappers that dialogs, batches and models put round it."""
    if isinstance(raw, QgsProcessingOutputLayerDefinition):
        raw = raw.sink
    elif isinstance(raw, QgsProcessingFeatureSourceDefinition):
        raw = raw.source
    if isinstance(raw, QgsProperty):
        raw = raw.value(context.expressionContext())[0]
    return None if isinstance(raw, type(NULL)) and raw == NULL else raw


class Run:
    delivery: Delivery

    def __init__(self, algorithm: Any, parameters: dict[str, Any]) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context: Any = None
        self.results: dict[str, Any] = {}
        self.datum_choices: list[DatumChoice] = []
        self._feedback = _QgisFeedback()
        self.log = Record(self._feedback)
        self._home_thread = threading.get_ident()
        self._values: dict[str, Any] = {}
        self._crs_by_text = {text: qgis_crs(text) for text in ("", WGS84)}

    def enter(self, context: Any, feedback: Any) -> None:
        """Start one of the run's phases. QGIS gives a worker a context of its own."""
        self.context = context
        self._feedback.target = feedback or QgsProcessingFeedback()

    def prepare(self, parameters: Iterable[Readable]) -> None:
        """Read each parameter. A fault in one is raised only if its value is needed."""
        for parameter in parameters:
            try:
                self._values[parameter.name] = parameter.read(self)
            except InputError as error:
                self._values[parameter.name] = InputError(str(error))
        self.datum_choices = chosen_transformations(self.context, self._crs_by_text.values())

    def forget_inputs(self) -> None:
        """Close their files, which an output may be about to replace."""
        for value in self._values.values():
            if hasattr(value, "close"):
                value.close()
        self._values = {}

    def close(self) -> None:
        """Let go of all that QGIS lent to the run."""
        self.forget_inputs()
        self.parameters = {}
        self.context = None
        self._feedback.target = None

    @property
    def is_at_home(self) -> bool:
        return threading.get_ident() == self._home_thread

    def keep_crs(self, crs: Any) -> str:
        """The CRS as text. It is kept, so that a worker can write an output in it."""
        text = crs_text(crs)
        self._crs_by_text[text] = crs
        return text

    def has_crs(self, text: str) -> bool:
        """Whether `crs` can give it on this thread."""
        return self.is_at_home or text in self._crs_by_text

    def crs(self, text: str) -> Any:
        if self.is_at_home and text not in self._crs_by_text:
            return qgis_crs(text)
        return self._crs_by_text[text]

    def __getitem__(self, parameter: Readable) -> Any:
        if parameter.name not in self._values:  # one that this algorithm doesn't offer
            return parameter.read(self)
        value = self._values[parameter.name]
        if isinstance(value, InputError):
            raise InputError(str(value))
        return value

    def keywords(self, parameters: Iterable[Readable]) -> dict[str, Any]:
        return {parameter.name.lower(): self[parameter] for parameter in parameters}

    def given(self, name: str) -> Any:
        """What the user gave: text, a number, a layer, or None."""
        value = plain_value(self.parameters.get(name), self.context)
        return None if isinstance(value, str) and not value else value

    def is_given(self, name: str) -> bool:
        return self.given(name) is not None

    def get(self, kind: str, name: str) -> Any:
        """QGIS's `parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)
