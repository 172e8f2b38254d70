"""QGIS 3's own dialog for an algorithm, with a heading over each step under Advanced.

Only labels change. Wherever this dialog isn't used, the step's name leads each label.
"""

from __future__ import annotations

from itertools import chain
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import QtWidgets

from .form import Form
from .parameters import File, Parameter, Switch
from .translation import tr

_QGIS_4 = 39900  # its previews count too


def dialog_with_headings(algorithm: Any, form: Form, parent: Any) -> Any:
    """None leaves the dialog to QGIS. In QGIS 4, Processing's Python classes may differ."""
    if Qgis.versionInt() >= _QGIS_4:
        return None
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    dialog = AlgorithmDialog(algorithm, parent=parent)
    wrappers = dialog.mainWidget().wrappers
    for parameter in _without_optional_mark(form):
        _caption(wrappers, parameter).setText(tr(parameter.label))
    for step, parameters in form.advanced.items():
        if step:
            _put_heading_over(_caption(wrappers, parameters[0]), tr(step.value))
    return dialog


def _without_optional_mark(form: Form) -> list[Parameter]:
    """QGIS's "[optional]" says nothing on a tick box, or under Advanced. On the file that a dialog
    starts with, it misleads: that may be left out only for another input that takes its place.
    """
    first_file = [parameter for parameter in form.plain[:1] if isinstance(parameter, File)]
    boxes = [parameter for parameter in form.plain if isinstance(parameter, Switch)]
    return [*first_file, *boxes, *chain.from_iterable(form.advanced.values())]


def _caption(wrappers: dict[str, Any], parameter: Parameter) -> Any:
    """The widget that shows a parameter's label. A tick box shows its own."""
    wrapper = wrappers[parameter.name]
    return wrapper.wrappedLabel() or wrapper.wrappedWidget()


def _put_heading_over(caption: Any, text: str) -> None:
    box = caption.parentWidget()
    heading = QtWidgets.QLabel(text, box)
    heading.setObjectName("stepHeading")
    heading.setStyleSheet(
        "QLabel { font-weight: bold; margin-top: 10px; padding: 4px 0;"
        " background: rgba(128, 128, 128, 56); }"  # a grey that suits dark themes too
    )
    box.layout().insertWidget(box.layout().indexOf(caption), heading)
