from __future__ import annotations

from dataclasses import fields, replace

import gravity_tc
from gravity_tc.common.feedback import Stage
from gravity_tc.instruments import plain
from gravity_tc.report.page import flatten
from gravity_tc.report.survey import write_network_report
from gravity_tc.tables import reading
from gravity_tc.workflows.land_survey import describe_inputs

from ..base import SURVEY, Algorithm
from ..fields import full_name
from ..inputs import read_table
from ..outputs import write_report
from ..parameter_groups import network
from ..parameter_groups.network_outputs import OUTPUT, OUTPUT_READINGS, OUTPUT_TIES, write_network
from ..parameters import REPORT, Features
from ..run import Run

INPUT = Features(
    "INPUT",
    "Readings",
    required=True,
    help="The table from Import readings, or this algorithm's own adjusted readings.",
)


def _readings(run: Run) -> gravity_tc.Readings:
    table, _ = read_table(
        run,
        INPUT,
        lambda path, sheet: reading.read_table(
            path, plain.HEADINGS, plain.EXAMPLE, run.log, sheet, 3
        ),
    )
    ours = [field.name for field in fields(gravity_tc.Readings)]
    table = replace(table, headings=[full_name(heading, ours) for heading in table.headings])
    return plain.readings_from_table(table, None, None, run.log)


class AdjustNetwork(Algorithm):
    """Turns readings into gravity at each station, by weighted least squares.

    Each meter's day is a loop with its own offset and drift. Gravity is in mGal at the station's
    mark: absolute if the base's value is given, else relative to the base. gravity_sd_mgal is one
    standard deviation. Every correction is added to the readings and kept in its own field.

    Blunders are rejected and tares solved for. A station that no chain of readings joins to a tie
    gets no value. Stations without coordinates, and coordinates without readings, are named in a
    warning.
    """

    ID, TITLE, GROUP = "adjust_network", "Adjust network", SURVEY
    PARAMETERS = (
        INPUT,
        network.STATIONS,
        *network.PARAMETERS,
        OUTPUT,
        OUTPUT_READINGS,
        OUTPUT_TIES,
        REPORT,
    )

    def execute(self, run: Run) -> None:
        adjustment, readings, ties = (
            network.read_adjustment(run),
            _readings(run),
            network.read_ties(run),
        )
        stations = network.read_stations(run) if run.is_given(network.STATIONS.name) else None
        adjusted = gravity_tc.adjust_network(
            readings,
            ties,
            stations,
            adjustment,
            base=run[network.BASE_STATION],
            feedback=Stage(run.log, 0, 0.9),
        )
        write_network(run, adjusted, stations)
        inputs = describe_inputs(readings, stations, ties)
        write_report(
            run,
            lambda path: write_network_report(path, adjusted, inputs, flatten(adjustment), run.log),
        )
