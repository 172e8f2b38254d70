"""Write dist/gravity_tc_plugin.zip. It needs only Python's standard library."""

from __future__ import annotations

import os
import zipfile
from pathlib import Path

from .manual import manual_files

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = "gravity_tc_plugin"
_SHIPPED = (".py", ".svg", ".model3", ".qm")


def _contents() -> dict[str, bytes]:
    files = {f"{PLUGIN}/{name}": ROOT / name for name in ("metadata.txt", "LICENSE")}
    folders = {PLUGIN: ROOT / PLUGIN, f"{PLUGIN}/library/gravity_tc": ROOT / "core" / "gravity_tc"}
    for prefix, folder in folders.items():
        for path in folder.rglob("*"):
            if path.suffix in _SHIPPED:
                files[f"{prefix}/{path.relative_to(folder).as_posix()}"] = path
    contents = {name: path.read_bytes() for name, path in files.items()}
    return contents | {f"{PLUGIN}/help/{name}": data for name, data in manual_files().items()}


def write_zip(target: Path = ROOT / "dist" / f"{PLUGIN}.zip") -> Path:
    """The same sources always give the same bytes."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_suffix(".part")
    with zipfile.ZipFile(scratch, "w") as archive:
        for name, data in sorted(_contents().items()):
            entry = zipfile.ZipInfo(name, (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    os.replace(scratch, target)
    return target


if __name__ == "__main__":
    print(write_zip())
