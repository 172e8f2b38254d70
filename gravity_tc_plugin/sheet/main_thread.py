"""Calling the main thread, where layouts belong. Older QGIS runs a whole model on another one."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, QThread

Value = TypeVar("Value")
_SECONDS_TO_ANSWER = 20  # a script may be blocking the main thread while it waits for this run


def is_main_thread() -> bool:
    return QThread.currentThread() == QCoreApplication.instance().thread()


class _Caller(QObject):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def customEvent(self, event: Any) -> None:
        self._call()


def on_main_thread(work: Callable[[], Value]) -> Value:
    """Wait for the result. If the main thread doesn't answer, the work is done on this one."""
    main = QCoreApplication.instance().thread()
    if is_main_thread() or not main.loopLevel():
        return work()
    future: Future[Value] = Future()
    has_started = threading.Event()

    def call() -> None:
        if future.set_running_or_notify_cancel():
            has_started.set()
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    caller = _Caller(call)
    caller.moveToThread(main)
    sip.transferto(caller, None)  # so that Python doesn't delete it from this thread
    QCoreApplication.postEvent(caller, QEvent(QEvent.Type.User))
    try:
        if not has_started.wait(_SECONDS_TO_ANSWER) and future.cancel():
            return work()
        return future.result()
    finally:
        caller.deleteLater()
