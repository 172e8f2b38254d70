"""Every algorithm from QGIS's batch dialog."""

import json

from driver import FOLDER, install, run_batch, seen, start
from processing.core.ProcessingResults import resultsList


def main():
    install()
    for name, rows in json.loads((FOLDER / "given.json").read_text()).items():
        seen[name] = run_batch(name, rows)
    seen["reports"] = [result.filename for result in resultsList.getResults()]


start(main)
