"""What every package uses: errors, feedback, constants, arrays and safe writing."""

from .arrays import Array, columns, select
from .compat import zip_equal
from .constants import CRUST_THICKNESS, MOHO_CONTRAST
from .errors import listing, require_range
from .feedback import Stage, advance, check_cancelled
from .files import (
    FileInUseError,
    PathLike,
    Replacement,
    WriteError,
    check_destination,
    check_folder,
    real_path,
    sidecars,
    write_bytes,
)
from .record import Record

__all__ = [
    "CRUST_THICKNESS",
    "MOHO_CONTRAST",
    "Array",
    "FileInUseError",
    "PathLike",
    "Record",
    "Replacement",
    "Stage",
    "WriteError",
    "advance",
    "check_cancelled",
    "check_destination",
    "check_folder",
    "columns",
    "listing",
    "real_path",
    "require_range",
    "select",
    "sidecars",
    "write_bytes",
    "zip_equal",
]
