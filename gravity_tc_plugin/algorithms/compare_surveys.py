from __future__ import annotations

from dataclasses import replace

from gravity_tc import Comparing
from gravity_tc.common import Stage
from gravity_tc.report import write_comparison_report
from gravity_tc.stations import is_located
from gravity_tc.survey import VISIT_COLUMNS, Visit, compare_visits, visit_from_table
from gravity_tc.tables import names_from_text

from ..base import SURVEY, Algorithm
from ..inputs import read_points
from ..outputs import NO_SHAPES, point_shapes, write_features, write_report
from ..parameter_groups import network
from ..parameters import REPORT, Features, FeaturesOutput, Number, Switch, Text
from ..run import Run
from ..steps import Step

INPUT = Features(
    "INPUT",
    "Earlier stations",
    required=True,
    help="From Adjust network, or any table of station, gravity_mgal and gravity_sd_mgal.",
)
LATER = Features(
    "LATER", "Later stations", required=True, help="They are matched to the earlier ones by name."
)
REFERENCE = Text(
    "REFERENCE",
    "Reference stations",
    help=(
        "Those whose mean gravity hasn't changed, such as 101; 117. If empty: the earlier "
        "survey's base."
    ),
)
SETTINGS = (
    Switch(
        "ABSOLUTE",
        "Absolute change, with no reference",
        default=Comparing.absolute,
        advanced=True,
        step=Step.TIES,
        help="For two surveys that each have absolute ties of their own.",
    ),
    Switch(
        "CORRECT_HEIGHTS",
        "Correction for changes of height",
        default=Comparing.correct_heights,
        help="Turn it off if the layers' heights differ only by the errors of measuring them.",
    ),
    Number(
        "GRADIENT",
        "Vertical gradient, mGal/m",
        default=Comparing.gradient,
        advanced=True,
        decimals=4,
        step=Step.CORRECTIONS,
        help="The fall of gravity as a mark rises. The default is the free-air gradient.",
    ),
    Number(
        "HEIGHT_SD",
        "Error of a change of height, m",
        advanced=True,
        decimals=4,
        step=Step.UNCERTAINTY,
        help="A standard deviation. If empty: from the layers' height_sd_m, else 0.",
    ),
    Number(
        "CONFIDENCE",
        "Confidence level, %",
        default=Comparing.confidence,
        advanced=True,
        decimals=2,
        step=Step.UNCERTAINTY,
        help="At 95, one unchanged station in 20 is called significant by chance.",
    ),
)
OUTPUT = FeaturesOutput(
    "OUTPUT", "Changes", required=True, help="One feature for each station that is in both surveys."
)


def _visit(run: Run, parameter: Features) -> Visit:
    points = read_points(run, parameter, VISIT_COLUMNS, (), needs_places=None)
    return visit_from_table(points.data, run.log)


class CompareSurveys(Algorithm):
    """Finds the change of gravity at each station between two adjusted surveys.

    change_mgal is later less earlier, against the mean of the reference stations. A gain of mass
    under a station is positive. change_sd_mgal is its standard deviation, and significant is 1
    where the change is larger than that allows.

    Where the two layers' heights differ, their effect is taken off: a mark that rises by 1 cm loses
    3.1 µGal. water_change_m is the depth of a wide layer of water that pulls as much as the change,
    at 41.9 µGal for each metre.

    To map the change, give the output to Grid.
    """

    ID = "compare_surveys"
    TITLE = "Compare surveys"
    GROUP = SURVEY
    PARAMETERS = (
        INPUT,
        LATER,
        REFERENCE,
        *SETTINGS,
        network.SAME_STATIONS,
        replace(network.ALIASES, help="A table of station and alias. It holds for both surveys."),
        OUTPUT,
        REPORT,
    )
    NUMBERS = (("SIGNIFICANT", "Stations with a significant change"),)

    def execute(self, run: Run) -> None:
        settings = Comparing(**run.keywords(SETTINGS), aliases=network.read_aliases(run))
        earlier = _visit(run, INPUT)
        later = _visit(run, LATER)
        if earlier.source == later.source:
            earlier = replace(earlier, source=f"{earlier.source} (earlier)")
            later = replace(later, source=f"{later.source} (later)")
        reference = names_from_text(run[REFERENCE] or "")
        found = compare_visits(earlier, later, reference, settings, Stage(run.log, 0, 0.5))
        shapes = point_shapes(found.stations) if is_located(found.stations).any() else NO_SHAPES
        write_features(run, OUTPUT, found.to_columns(), shapes)
        inputs = {"earlier survey": earlier.source, "later survey": later.source}
        write_report(
            run, lambda path: write_comparison_report(path, found, inputs, settings, run.log)
        )
        run.results["SIGNIFICANT"] = int(found.significant.sum())
