"""Write the template for translators, a Qt Linguist file. Usage: python -m tools.translations

The algorithms declare their texts with no marks. So each is asked for all that it shows, while a
translator takes notes. Any other text is found in the source, as tr("...").
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from gravity_tc_plugin.algorithms.catalogue import ALGORITHMS
from gravity_tc_plugin.steps import Step
from gravity_tc_plugin.translation import CONTEXT

from .package import PLUGIN, ROOT

TEMPLATE = ROOT / "dist" / "gravity_tc.ts"


class _Listener(QTranslator):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def translate(self, context: str, text: str, *_: Any) -> None:
        if context == CONTEXT:
            self.texts.append(text)


def _shown_by(algorithm: Any) -> list[str]:
    listener = _Listener()
    QCoreApplication.installTranslator(listener)
    try:
        algorithm.group()
        algorithm.displayName()
        algorithm.shortHelpString()
        algorithm.initAlgorithm()
    finally:
        QCoreApplication.removeTranslator(listener)
    return listener.texts


def _marked_in(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
            text = node.args[0]
            if isinstance(text, ast.Constant):
                yield str(text.value)


def texts() -> dict[str, list[str]]:
    """Each text, with the algorithms or the file that show it. It needs a Qt application."""
    places: dict[str, list[str]] = {}
    for algorithm in ALGORITHMS:
        for text in dict.fromkeys(_shown_by(algorithm())):
            places.setdefault(text, []).append(algorithm.ID)
    for step in Step:
        places.setdefault(step.value, ["steps.py"])
    for path in sorted((ROOT / PLUGIN).rglob("*.py")):
        for text in _marked_in(path):
            places.setdefault(text, [path.relative_to(ROOT / PLUGIN).as_posix()])
    return places


def write_template(target: Path = TEMPLATE) -> Path:
    root = ElementTree.Element("TS", version="2.1", sourcelanguage="en")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = CONTEXT
    for text, places in texts().items():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "extracomment").text = f"In {', '.join(places)}"
        ElementTree.SubElement(message, "translation", type="unfinished")
    ElementTree.indent(root)
    target.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(target, encoding="utf-8", xml_declaration=True)
    return target


if __name__ == "__main__":
    application = QCoreApplication([])
    print(write_template())
