from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputFile, QgsProcessingOutputString

import gravity_tc
from gravity_tc.common import write_bytes

from ..base import START, Algorithm
from ..outputs import write_folder
from ..parameters import FolderOutput
from ..run import Run
from ..translation import tr

OUTPUT = FolderOutput(
    "OUTPUT",
    "Folder for the example",
    required=True,
    help="Files of the same names in it are replaced.",
)
_MODEL = Path(__file__).parents[1] / "models" / "land_survey.model3"
_FILES = {
    "dump": "Meter file",
    "stations": "Stations",
    "observed": "Stations with their gravity",
    "dem_inner": "Inner DEM",
    "dem_middle": "Middle DEM",
    "dem_outer": "Outer DEM",
}


class ExampleData(Algorithm):
    """Writes a simulated CG-5 survey over hills and a coast, to try the other algorithms on.

    The folder gets survey.txt, stations.csv and three DEMs in metres. Give them to Survey to map,
    with the base station 1000 and the base gravity in mGal that the log shows. The map should show
    one high of about 5 mGal, over a buried sphere, and nothing of the hills.

    The folder also gets observed.csv, for Stations to map; and land_survey.model3, the same work as
    a graphical model.
    """

    ID = "example_data"
    TITLE = "Example data"
    GROUP = START
    PARAMETERS = (OUTPUT,)
    NUMBERS = (("BASE_GRAVITY", "Base gravity, mGal"),)

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        for name, label in _FILES.items():
            self.addOutput(QgsProcessingOutputFile(name.upper(), tr(label)))
        self.addOutput(QgsProcessingOutputString("BASE_STATION", tr("Base station")))

    def execute(self, run: Run) -> None:
        def write(folder: Path) -> gravity_tc.Example:
            write_bytes(folder / _MODEL.name, _MODEL.read_bytes())
            return gravity_tc.write_example(folder, run.log)

        folder, example = write_folder(run, OUTPUT, _MODEL.name, write)
        run.results |= {name.upper(): str(folder / getattr(example, name).name) for name in _FILES}
        run.results |= {
            "BASE_STATION": example.base_station,
            "BASE_GRAVITY": example.base_gravity,
        }
        run.log.info(
            f"The base is station {example.base_station}, with {example.base_gravity:.3f} mGal."
        )
