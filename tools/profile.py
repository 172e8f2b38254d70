"""A scratch QGIS profile with the packaged plugin in it, and `qgis_process` run on that."""

from __future__ import annotations

import compileall
import os
import shutil
import subprocess
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .package import PLUGIN, write_zip

# Set GRAVITY_TC_QGIS to the folder of another QGIS's programs, to use that one.
_PROGRAMS = os.environ.get("GRAVITY_TC_QGIS", "/usr/bin")


def qgis_program(name: str) -> str:
    # Debian 12's wrapper script always fails, on an option that its own QGIS doesn't know.
    for folders in (_PROGRAMS, None):
        for file in (f"{name}.bin", name):
            if found := shutil.which(file, path=folders):
                return found
    raise SystemExit(f"{name} isn't on the PATH. Run: make setup")


class Profile:
    def __init__(self, folder: Path, package: Path | None = None) -> None:
        """Install a zip under `folder`, in place of any earlier copy; by default a new one."""
        self.folder = folder.resolve()
        home = self.folder / "profiles" / "default"
        self.plugin = home / "python" / "plugins" / PLUGIN
        shutil.rmtree(self.plugin, ignore_errors=True)
        with zipfile.ZipFile(package or write_zip(self.folder / f"{PLUGIN}.zip")) as archive:
            archive.extractall(self.plugin.parent)
        compileall.compile_dir(self.plugin, quiet=1)  # else each run may compile it all again
        (home / "QGIS").mkdir(exist_ok=True)
        (home / "QGIS" / "QGIS3.ini").write_text(f"[PythonPlugins]\n{PLUGIN}=true\n")
        (self.folder / "runtime").mkdir(mode=0o700, exist_ok=True)
        # QGIS must find the zip's library and the system's Python, not a checkout's or a venv's.
        hidden = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
        self.environment = {
            name: value for name, value in os.environ.items() if name not in hidden
        } | {
            "PATH": f"{_PROGRAMS}:/usr/bin:/bin:{os.environ['PATH']}",
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(self.folder / "runtime"),
        }

    def command(self, algorithm: str, parameters: Mapping[str, Any]) -> list[str]:
        name = algorithm if algorithm.endswith(".model3") else f"gravitytc:{algorithm}"
        arguments = [
            f"{key}={part}"
            for key, value in parameters.items()
            for part in (value if isinstance(value, list) else [value])
        ]
        return [qgis_program("qgis_process"), "run", name, "--", *arguments]

    def run(
        self, algorithm: str, parameters: Mapping[str, Any], **options: Any
    ) -> subprocess.CompletedProcess[str]:
        """The log, with errors in it, is the result's `stdout`."""
        settings: dict[str, Any] = {
            "env": self.environment,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        } | options
        return subprocess.run(
            self.command(algorithm, parameters), text=True, check=False, **settings
        )
