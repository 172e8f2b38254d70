"""Self-contained HTML reports."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .comparison import write_comparison_report
    from .crossovers import write_crossover_report
    from .density import write_density_report
    from .energy import write_energy_report
    from .filters import write_filter_report
    from .marine import line_columns, line_rows, write_cruise_report
    from .matches import write_matches_report
    from .noise import write_noise_report
    from .profile import write_profile_report
    from .settings import flatten
    from .survey import write_grid_report, write_network_report
    from .terrain import write_inspection_report, write_terrain_report
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = [
    "flatten",
    "line_columns",
    "line_rows",
    "write_comparison_report",
    "write_crossover_report",
    "write_cruise_report",
    "write_density_report",
    "write_energy_report",
    "write_filter_report",
    "write_grid_report",
    "write_inspection_report",
    "write_matches_report",
    "write_network_report",
    "write_noise_report",
    "write_profile_report",
    "write_terrain_report",
]
