"""Parameters for fetching public DEMs."""

from __future__ import annotations

from ..parameters import Switch, Text
from ..steps import Step

DOWNLOAD = Switch(
    "DOWNLOAD",
    "Download of public DEMs from the internet",
    step=Step.DEMS,
    help=(
        "As Download DEMs does: usually 70 to 300 MB, which are kept for later runs. They join "
        "any DEMs that you give. Heights that the table shows to be ellipsoidal get the geoid too."
    ),
)
MIRROR = Text(
    "MIRROR",
    "Download mirror",
    advanced=True,
    step=Step.DEMS,
    help=(
        "A web address that stands for each host: https://host/path is fetched from "
        "MIRROR/host/path. If empty, the public services are used."
    ),
)
