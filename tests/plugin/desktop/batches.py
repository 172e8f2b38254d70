"""Every algorithm from QGIS's batch dialog."""

import json

from driver import FOLDER, install, results_shown, run_batch, seen, start
from processing.core.ProcessingResults import resultsList
from qgis.core import QgsProject


def main():
    install()
    for name, rows in json.loads((FOLDER / "given.json").read_text()).items():
        seen[name] = run_batch(name, rows, load=True)
        seen[f"{name} shows"] = results_shown()
        QgsProject.instance().clear()
    seen["reports"] = [result.filename for result in resultsList.getResults()]


start(main)
