"""Every algorithm."""

from .adjust_network import AdjustNetwork
from .blue_filter import BlueFilter
from .compare_surveys import CompareSurveys
from .download_dems import DownloadDems
from .energy_filter import EnergyFilter
from .estimate_density import EstimateDensity
from .example_data import ExampleData
from .forward_model import ForwardModel
from .grid import MakeGrid
from .grid_filter import GridFilter
from .import_readings import ImportReadings
from .isostatic_correction import IsostaticCorrection
from .map_sheet import MapSheet
from .marine_crossovers import MarineCrossovers
from .marine_reduce import MarineReduce
from .matched_filter import MatchedFilter
from .moving_body import MovingBody
from .noise_report import NoiseReport
from .profile import MakeProfile
from .reduce import Reduce
from .stations_to_map import StationsToMap
from .survey_to_map import SurveyToMap
from .terrain_correction import CorrectTerrain
from .terrain_hammer import TerrainHammer
from .terrain_inspect import TerrainInspect

ALGORITHMS = (
    ExampleData,
    SurveyToMap,
    StationsToMap,
    ImportReadings,
    BlueFilter,
    NoiseReport,
    AdjustNetwork,
    CompareSurveys,
    DownloadDems,
    CorrectTerrain,
    Reduce,
    IsostaticCorrection,
    TerrainInspect,
    TerrainHammer,
    MarineReduce,
    MarineCrossovers,
    MakeGrid,
    MakeProfile,
    GridFilter,
    MapSheet,
    EnergyFilter,
    EstimateDensity,
    ForwardModel,
    MovingBody,
    MatchedFilter,
)
