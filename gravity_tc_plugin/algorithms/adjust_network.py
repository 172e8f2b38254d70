from __future__ import annotations

import gravity_tc
from gravity_tc.common import Stage
from gravity_tc.instruments import READINGS_TABLE, readings_from_table
from gravity_tc.report import flatten, write_network_report
from gravity_tc.workflows import describe_inputs

from ..base import SURVEY, Algorithm
from ..inputs import read_table
from ..outputs import write_report
from ..outputs.network import OUTPUT, OUTPUT_READINGS, OUTPUT_TIES, write_network
from ..parameter_groups import network, station_table
from ..parameters import REPORT, Features
from ..review.record import remember_run
from ..run import Run

INPUT = Features(
    "INPUT",
    "Readings",
    required=True,
    help="The table from Import readings, or this algorithm's own adjusted readings.",
)


class AdjustNetwork(Algorithm):
    """Turns readings into gravity at each station, by weighted least squares.

    Each meter's day is a loop with its own offset and drift. Gravity is in mGal at the station's
    mark: absolute if the base's value is given, else relative to the base. gravity_sd_mgal is one
    standard deviation. Every correction is added to the readings and kept in its own field.

    Blunders are rejected and tares solved for. A station that no chain of readings joins to a tie
    gets no value. Stations without coordinates, and coordinates without readings, are named in a
    warning. With no station table, the places are from the meter's GPS.

    The clock, the stations' names and the ties are checked against the readings. A scale is solved
    only where the ties span enough of the survey, and a meter could have it.

    Ties can be Micro-g absolute reports. A station that was read at several instrument heights gets
    its vertical gradient, in mGal/m and positive where gravity falls with height.
    """

    ID = "adjust_network"
    TITLE = "Adjust network"
    GROUP = SURVEY
    PARAMETERS = (
        INPUT,
        station_table.STATIONS,
        *network.PARAMETERS,
        OUTPUT,
        OUTPUT_READINGS,
        OUTPUT_TIES,
        REPORT,
    )

    def execute(self, run: Run) -> None:
        adjustment = network.read_adjustment(run)
        table, _ = read_table(run, INPUT, READINGS_TABLE)
        readings = readings_from_table(table, None, None, run.log)
        ties = network.read_ties(run, readings)
        stations = station_table.read_stations(run)
        adjusted = gravity_tc.adjust_network(
            readings,
            ties,
            stations,
            adjustment,
            base=run[network.BASE_STATION],
            feedback=Stage(run.log, 0, 0.9),
        )
        write_network(run, adjusted, stations, adjusted.to_columns())
        remember_run(run, adjusted.readings)
        inputs = describe_inputs(readings, stations, ties)
        write_report(
            run,
            lambda path: write_network_report(path, adjusted, inputs, flatten(adjustment), run.log),
        )
