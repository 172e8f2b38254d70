"""One run of an algorithm: its parameters, its log and its results."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol

from qgis.core import NULL, QgsApplication

from gravity_tc import Feedback
from gravity_tc.feedback import Recorder


class Readable(Protocol):
    @property
    def name(self) -> str: ...

    def read(self, run: Run) -> Any: ...


class _QgisFeedback(Feedback):
    def __init__(self, feedback: Any) -> None:
        self._feedback, self._percent = feedback, 0

    def progress(self, fraction: float) -> None:
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self._feedback.setProgress(self._percent)

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def cancelled(self) -> bool:
        if QgsApplication.platform() == "qgis_process":
            QgsApplication.processEvents()  # it sees Ctrl+C only there
        return bool(self._feedback.isCanceled())


class Run:
    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.log = Recorder(_QgisFeedback(feedback))
        self.results: dict[str, Any] = {}

    def __getitem__(self, parameter: Readable) -> Any:
        return parameter.read(self)

    def keywords(self, parameters: Iterable[Readable]) -> dict[str, Any]:
        return {parameter.name.lower(): self[parameter] for parameter in parameters}

    def is_given(self, name: str) -> bool:
        value = self.parameters.get(name)
        return not (
            value is None
            or (isinstance(value, str) and not value)
            or (isinstance(value, type(NULL)) and value == NULL)
        )

    def get(self, kind: str, name: str) -> Any:
        """QGIS's `parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)
