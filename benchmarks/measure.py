"""Timing a command, with the memory of all its processes."""

from __future__ import annotations

import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gravity_tc.common.parallel import core_count

WORK = Path(__file__).resolve().parents[1] / "build" / "bench"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def _peaks(process: int, peaks: dict[int, int]) -> None:
    """Note the peak resident memory of a process and its descendants, in kB."""
    try:
        for line in Path(f"/proc/{process}/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                peaks[process] = int(line.split()[1])
        for children in Path(f"/proc/{process}/task").glob("*/children"):
            for child in children.read_text().split():
                _peaks(int(child), peaks)
    except OSError:
        return  # it has just ended


def measure(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Cost:
    """Memory is the sum of each process's own peak, so it is an upper bound."""
    peaks: dict[int, int] = {}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            _peaks(process.pid, peaks)
            time.sleep(0.03)
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise SystemExit(output)
    return Cost(seconds, sum(peaks.values()) / 1e6, output)


def peer_environment() -> dict[str, str]:
    """A peer runs on its own NumPy, with none of our settings."""
    ours = ("PYTHONPATH", "PROJ_DATA", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    return {name: value for name, value in os.environ.items() if name not in ours}


def machine() -> str:
    processor = platform.machine()
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            processor = line.partition(": ")[2]
            break
    return f"{core_count()} cores of {processor}"
