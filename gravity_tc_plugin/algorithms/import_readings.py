from __future__ import annotations

from ..base import SURVEY, Algorithm
from ..outputs import write_features
from ..parameter_groups import readings
from ..parameters import TABLE, FeaturesOutput
from ..run import Run

OUTPUT = FeaturesOutput(
    "OUTPUT", "Readings", kind=TABLE, required=True, help="One row for each reading."
)


class ImportReadings(Algorithm):
    """Reads the files of CG-3, CG-5, CG-6 and Burris meters, and plain tables, as readings.

    Gravity is in mGal on the meter's own scale, and time_utc is the start of the reading.
    gravity_mgal includes tide_mgal, which is a correction that was added. A reading that appears
    in two files counts once, and every row that is left out is reported.

    A CG-6 Lynx file gives the mean of each set-up's samples. BLUE filter can do better.

    A typed sheet needs a station, a time and a reading. One with a time only, or with elapsed
    minutes, also needs START.

    To overrule the adjustment, edit a reading's use field (1 keeps it, 0 rejects it), its tare
    field (1 on the first reading after a jump) or its loop field.
    """

    ID = "import_readings"
    TITLE = "Import readings"
    GROUP = SURVEY
    PARAMETERS = (*readings.PARAMETERS, OUTPUT)

    def execute(self, run: Run) -> None:
        write_features(run, OUTPUT, readings.read_readings(run, 0.8).to_columns())
