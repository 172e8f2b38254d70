"""Fetching public DEMs and the geoid. Nothing else in the library asks a web server for data."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .download import DOWNLOAD_LIMIT
    from .transport import PAUSE, Head, Request, using_transport
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = ["DOWNLOAD_LIMIT", "PAUSE", "Head", "Request", "using_transport"]
