"""Gravity surveys, from the meter's file to a complete Bouguer anomaly map.

The names here are the public API. Everything in the subpackages may change between releases.
"""

from typing import TYPE_CHECKING

from .common.constants import VERSION
from .common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .common.errors import CancelledError, GravityError, GravityWarning, InputError
    from .common.feedback import Feedback
    from .downloads.download import Downloaded, download_dems
    from .geo.grid import Grid, read_grid
    from .geo.raster import Dem
    from .instruments.at1m import Track, read_track
    from .instruments.loading import read_readings
    from .instruments.readings import Readings, Samples
    from .instruments.samples import read_samples
    from .maps.energy import Energy, Enhanced, energy_filter
    from .maps.filters import filter_grid
    from .maps.gridding import grid
    from .maps.result import Gridded
    from .maps.settings import Gridding
    from .maps.weights import station_weights
    from .marine.crossing.crossovers import Crossovers, Levelling, find_crossovers
    from .marine.reduction import Cruise, Marine, marine_reduce
    from .modelling.bodies import Cylinder, Pipe, Prism, Sphere
    from .modelling.forward import forward_model
    from .modelling.matched import Matches, matched_filter
    from .modelling.moving import Passage, Signal, moving_body
    from .noise.analysis import Noise, analyse_noise
    from .noise.blue import Blue, Filtered, blue_filter
    from .reduction.anomalies import Anomalies, Reduction, reduce
    from .reduction.corrections import normal_gravity
    from .reduction.density import DensityEstimate, estimate_density
    from .stations.geoid import above_sea_level
    from .stations.points import Stations
    from .stations.site_grid import site_grid_crs
    from .stations.table import StationTable, read_stations
    from .survey.adjusted import Network
    from .survey.comparing.change import Comparing, Comparison, compare_surveys
    from .survey.corrections.applied import Corrections
    from .survey.folders import read_survey
    from .survey.network import Adjustment, adjust_network
    from .survey.solving.occupations import Rules
    from .survey.tie_files import read_ties
    from .survey.ties import Tie
    from .tables.series import EvenSeries
    from .terrain.breakdown.hammer import HammerCorrection, hammer_correction
    from .terrain.breakdown.inspection import Inspection, inspect_terrain
    from .terrain.correction import terrain_correction
    from .terrain.ground.settings import Terrain
    from .terrain.ground.water import Lake, Water
    from .terrain.isostasy import isostatic_correction
    from .terrain.result import TerrainCorrection
    from .tides.longman import longman_tide
    from .workflows.example import Example, write_example
    from .workflows.land_survey import SurveyMap, survey_to_map
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__version__ = VERSION
__all__ = [
    "Adjustment",
    "Anomalies",
    "Blue",
    "CancelledError",
    "Comparing",
    "Comparison",
    "Corrections",
    "Crossovers",
    "Cruise",
    "Cylinder",
    "Dem",
    "DensityEstimate",
    "Downloaded",
    "Energy",
    "Enhanced",
    "EvenSeries",
    "Example",
    "Feedback",
    "Filtered",
    "GravityError",
    "GravityWarning",
    "Grid",
    "Gridded",
    "Gridding",
    "HammerCorrection",
    "InputError",
    "Inspection",
    "Lake",
    "Levelling",
    "Marine",
    "Matches",
    "Network",
    "Noise",
    "Passage",
    "Pipe",
    "Prism",
    "Readings",
    "Reduction",
    "Rules",
    "Samples",
    "Signal",
    "Sphere",
    "StationTable",
    "Stations",
    "SurveyMap",
    "Terrain",
    "TerrainCorrection",
    "Tie",
    "Track",
    "Water",
    "above_sea_level",
    "adjust_network",
    "analyse_noise",
    "blue_filter",
    "compare_surveys",
    "download_dems",
    "energy_filter",
    "estimate_density",
    "filter_grid",
    "find_crossovers",
    "forward_model",
    "grid",
    "hammer_correction",
    "inspect_terrain",
    "isostatic_correction",
    "longman_tide",
    "marine_reduce",
    "matched_filter",
    "moving_body",
    "normal_gravity",
    "read_grid",
    "read_readings",
    "read_samples",
    "read_stations",
    "read_survey",
    "read_ties",
    "read_track",
    "reduce",
    "site_grid_crs",
    "station_weights",
    "survey_to_map",
    "terrain_correction",
    "write_example",
]
