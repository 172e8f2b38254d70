from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputFile, QgsProcessingOutputString

import gravity_tc
from gravity_tc.common import Stage, write_bytes
from gravity_tc.workflows import example_cruise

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
_MODELS = sorted((Path(__file__).parents[1] / "models").glob("*.model3"))
_FILES = {
    "dump": "Meter file",
    "stations": "Stations",
    "observed": "Stations with their gravity",
    "dem_inner": "Inner DEM",
    "dem_middle": "Middle DEM",
    "dem_outer": "Outer DEM",
}

_CRUISE_FILES = {
    "CRUISE_LOG": (example_cruise.METER_LOG, "AT1M log"),
    "CRUISE_NAVIGATION": (example_cruise.NAVIGATION_LOG, "Separate navigation"),
}


class ExampleData(Algorithm):
    """Writes a simulated land survey and a simulated cruise, to try the other algorithms on.

    The folder gets survey.txt, stations.csv and three DEMs in metres. Give them to Survey to map,
    with the base station 1000 and the base gravity in mGal that the log shows. The map should show
    one high of about 5 mGal, over a buried sphere, and nothing of the hills.

    The folder also gets observed.csv, for Stations to map; and land_survey.model3, the same work as
    a graphical model.

    The cruise is in cruise.dat and cruise_navigation.txt. Give them to marine_survey.model3, with
    the same DEMs and the meter's offset of 970000 mGal. That map should show one high of about 5
    mGal too, and nothing of the sea floor's slope.
    """

    ID = "example_data"
    TITLE = "Example data"
    GROUP = START
    PARAMETERS = (OUTPUT,)
    NUMBERS = (("BASE_GRAVITY", "Base gravity, mGal"), ("CRUISE_OFFSET", "Meter's offset, mGal"))

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        for name, label in _FILES.items():
            self.addOutput(QgsProcessingOutputFile(name.upper(), tr(label)))
        for name, (_, label) in _CRUISE_FILES.items():
            self.addOutput(QgsProcessingOutputFile(name, tr(label)))
        self.addOutput(QgsProcessingOutputString("BASE_STATION", tr("Base station")))

    def execute(self, run: Run) -> None:
        def write(folder: Path) -> gravity_tc.Example:
            for model in _MODELS:
                write_bytes(folder / model.name, model.read_bytes())
            example_cruise.write_example_cruise(folder, Stage(run.log, 0, 0.5))
            return gravity_tc.write_example(folder, Stage(run.log, 0.5, 1))

        folder, example = write_folder(run, OUTPUT, _MODELS[0].name, write)
        run.results |= {name.upper(): str(folder / getattr(example, name).name) for name in _FILES}
        run.results |= {name: str(folder / file) for name, (file, _) in _CRUISE_FILES.items()}
        run.results |= {
            "CRUISE_OFFSET": example_cruise.OFFSET,
            "BASE_STATION": example.base_station,
            "BASE_GRAVITY": example.base_gravity,
        }
        run.log.info(
            f"The base is station {example.base_station}, with {example.base_gravity:.3f} mGal."
        )
