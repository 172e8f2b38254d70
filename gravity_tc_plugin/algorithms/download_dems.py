from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer

import gravity_tc
from gravity_tc.downloads import DOWNLOAD_LIMIT, using_transport

from ..base import REDUCTION, Algorithm
from ..inputs import read_points
from ..parameter_groups.download import MIRROR
from ..parameter_groups.placement import INPUT
from ..parameters import FolderOutput, Number
from ..run import Run
from ..steps import Step
from ..translation import tr
from ..transport import qgis_transport

RADIUS_OUTER = Number(
    "RADIUS_OUTER",
    "Outer radius, m",
    default=gravity_tc.Terrain.radius_outer,
    help="At least that of the terrain correction.",
)
LIMIT = Number(
    "LIMIT",
    "Largest download, MB",
    default=DOWNLOAD_LIMIT,
    advanced=True,
    step=Step.DEMS,
    help="A larger one is refused before it starts. With 0, you learn the size and get no tile.",
)
OUTPUT = FolderOutput(
    "OUTPUT",
    "Folder for the DEMs",
    required=True,
    help="Give it to other algorithms as DEM_FOLDER. It also gets the geoid and credits.txt.",
)


class DownloadDems(Algorithm):
    """Fetches the public DEMs and the geoid that the stations need.

    Ground within 25 km is from Copernicus, in cells of 30 m, or 90 m where those are withheld. It
    includes trees and buildings. Land and sea floor to the outer radius are from ETOPO 2022, in
    cells of 450 m. Heights are in metres above sea level. The output GEOID is EGM2008, for
    stations with ellipsoidal heights.

    The log gives the size first: usually 70 to 300 MB. Files are kept, so a second run works
    offline, and a run that was stopped goes on from there. QGIS's proxy settings are used. Put the
    lines in credits.txt on any map that you publish.
    """

    ID = "download_dems"
    TITLE = "Download DEMs"
    GROUP = REDUCTION
    PARAMETERS = (INPUT, RADIUS_OUTER, MIRROR, LIMIT, OUTPUT)

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputRasterLayer("GEOID", tr("Geoid")))

    def execute(self, run: Run) -> None:
        stations = read_points(run, INPUT, (), ()).stations
        destination = run.delivery.destination(OUTPUT)
        if destination is None:
            raise ValueError("OUTPUT must be a required output.")
        # The folder is a cache too, so the library fills it in place, one whole file at a time.
        with using_transport(qgis_transport):
            files = gravity_tc.download_dems(
                stations,
                destination.path,
                **run.keywords((RADIUS_OUTER, MIRROR, LIMIT)),
                feedback=run.log,
            )
        run.delivery.add_result(OUTPUT, destination.path)
        run.results["GEOID"] = str(files.geoid)
