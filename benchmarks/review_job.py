"""Run by review.py inside QGIS. A stall is a gap between the ticks of a main-thread timer."""

import json
import time

import processing
import qgis.utils
from driver import FOLDER, install, pause, seen, shoot, start, wait_for
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from reviewing import WINDOW, choose_tool, click, open_panel, press

GIVEN = json.loads((FOLDER / "given.json").read_text())
TICK_MS = 5


def timed(action, *conditions):
    """Seconds from the action until each condition holds, with Qt's own event loop running."""
    times = [None] * len(conditions)
    loop = QEventLoop()
    started = last = time.perf_counter()

    def tick():
        nonlocal last
        now = time.perf_counter()
        seen["stall"] = max(seen.get("stall", 0), now - last)
        last = now
        for number, condition in enumerate(conditions):
            if times[number] is None and condition():
                times[number] = now - started
        if times[-1] is not None:
            loop.quit()

    timer = QTimer()
    timer.timeout.connect(tick)
    timer.start(TICK_MS)
    action()
    loop.exec()
    return times


def main():
    WINDOW.setGeometry(0, 0, 1400, 960)
    install()
    qgis.utils.iface.addVectorLayer(GIVEN["INPUT"], "readings", "ogr")
    processing.runAndLoadResults("gravitytc:adjust_network", GIVEN | {"OUTPUT": "TEMPORARY_OUTPUT"})
    wait_for(lambda: not qgis.utils.iface.mapCanvas().isDrawing())
    desktop = qgis.utils.plugins["gravity_tc_plugin"].desktop

    def is_drawn():
        return desktop.panel.view.plot._picture is not None

    def is_current():
        return desktop.panel.view is not None and desktop.panel.view.session.is_current

    (seen["open"],) = timed(open_panel, lambda: is_current() and is_drawn())
    panel = desktop.panel
    session = panel.view.session
    plot = panel.view.plot
    WINDOW.activateWindow()
    choose_tool(panel, "Reject or restore")
    pause(1)

    # The second click comes while the first is being adjusted.
    first, second = plot.scene.rows[[0, -1]]
    timed(lambda: click(panel, first), lambda: session.is_provisional or is_current())
    rejected = plot.scene.is_rejected.sum()
    seen["marker"], provisional, seen["final"] = timed(
        lambda: click(panel, second),
        lambda: plot.scene.is_rejected.sum() > rejected and is_drawn(),
        lambda: session.is_provisional,
        is_current,
    )
    if provisional is not None:
        seen["provisional"] = provisional
    (seen["loop"],) = timed(lambda: press(Qt.Key.Key_Down), is_drawn)
    shoot(WINDOW, "review")


start(main)
