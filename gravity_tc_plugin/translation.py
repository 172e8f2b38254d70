"""Passes what the user reads through Qt's translator. `make translations` lists those texts."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

CONTEXT = "GravityTC"
FOLDER = Path(__file__).parent / "i18n"


def tr(text: str) -> str:
    """The text in the user's language, or as it is if there is no translation."""
    return QCoreApplication.translate(CONTEXT, text)


def install_translator() -> Callable[[], None]:
    """Load i18n/gravity_tc_<locale>.qm, if there is one. Returns the function that undoes this."""
    # Only the desktop sets the first. Unlike the second, it always tells pt_BR from pt.
    locale = QgsApplication.instance().translation() or QgsApplication.locale()
    translator = QTranslator()
    if not translator.load(f"gravity_tc_{locale}", str(FOLDER)):
        return lambda: None
    QCoreApplication.installTranslator(translator)

    def undo() -> None:
        QCoreApplication.removeTranslator(translator)

    return undo
