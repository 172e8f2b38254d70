"""Writing files so that a failure leaves the earlier ones as they were.

Every output is written in a hidden folder beside its destination, and moved into place only when
all the outputs of the run are whole. `tempfile` is not used for that folder: on Windows it hangs
where it may not write, and files that are moved out of its folders stay private to their owner.
"""

from __future__ import annotations

import errno
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

from .errors import InputError

PathLike = Union[str, "os.PathLike[str]"]

_HIDDEN_PREFIX = ".gravity-tc-"
_PROBE_BYTES = 65_536
_NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}
_NO_ROOM_WORDS = ("no space left", "disk is full", "disk full", "file too large", "quota")
_NEARLY_FULL_BYTES = 1_000_000

# Files that describe a data file, and would be applied to a new one of the same name.
# {name} is the whole file name, and {stem} is the name without its extension.
_RASTER_SIDECARS = "{name}.aux.xml {name}.ovr {name}.ovr.aux.xml {name}.msk {name}.aux"
_TIFF_SIDECARS = f"{_RASTER_SIDECARS} {{stem}}.aux {{stem}}.rrd {{stem}}.tfw {{stem}}.tifw"
_SQLITE_SIDECARS = "{name}-wal {name}-shm {name}-journal {name}.aux.xml"
_SIDECARS = {
    ".tif": _TIFF_SIDECARS,
    ".tiff": _TIFF_SIDECARS,
    ".nc": _RASTER_SIDECARS,
    ".asc": f"{_RASTER_SIDECARS} {{stem}}.prj",
    ".gpkg": _SQLITE_SIDECARS,
    ".sqlite": _SQLITE_SIDECARS,
    ".csv": "{stem}.csvt",
    ".gml": "{stem}.xsd {stem}.gfs",
    ".tab": "{stem}.dat {stem}.id {stem}.map {stem}.ind",
    ".shp": " ".join(
        f"{{stem}}.{ending}"
        for ending in "shx dbf prj cpg qpj qix sbn sbx fbn fbx ain aih ind idm".split()
    ),
}


class WriteError(InputError):
    """An output can't be written. No earlier file has been changed."""

    def __init__(self, target: PathLike, cause: str) -> None:
        super().__init__(f"{os.fspath(target)}: it can't be written. {cause}")
        self.cause = cause


class FileInUseError(WriteError):
    """Another program, or a layer in QGIS, has the earlier file open. Only Windows objects."""


def sidecars(path: Path) -> list[Path]:
    """The files that may accompany `path`, whether they exist or not."""
    patterns = _SIDECARS.get(path.suffix.lower(), "").split()
    if path.suffix.isupper():
        patterns += [pattern.upper().format(NAME="{name}", STEM="{stem}") for pattern in patterns]
    return [path.with_name(pattern.format(name=path.name, stem=path.stem)) for pattern in patterns]


def real_path(path: PathLike) -> Path:
    """The file that `path` means. A link is followed, so that it still leads to the new file."""
    return Path(os.path.realpath(path))


def _make_hidden_folder(parent: Path) -> Path:
    folder = parent / f"{_HIDDEN_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def require_room(folder: Path, size: int = 0) -> None:
    """Raise OSError unless the disk takes `size` bytes and a little more. Only a write can tell."""
    probe = folder / f"{_HIDDEN_PREFIX}probe"
    block = os.urandom(_PROBE_BYTES)  # a disk may compress zeros
    try:
        with open(probe, "wb") as file:
            for _ in range(1 + math.ceil(size / _PROBE_BYTES)):
                file.write(block)
    finally:
        probe.unlink(missing_ok=True)


def _flush_to_disk(path: Path) -> None:
    """A network drive may report a full disk only now."""
    with open(path, "rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
                raise


def _cause(error: OSError, folder: Path) -> str:
    """Why a write failed, and the cure. GDAL seldom says that the disk is full, so we look."""
    reason = error.strerror or str(error)
    is_full = error.errno in _NO_ROOM or any(words in reason.lower() for words in _NO_ROOM_WORDS)
    if not is_full and not isinstance(error, PermissionError):
        with suppress(OSError):
            is_full = shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES
    if is_full:
        return "The disk is full. Free some space, or choose another disk."
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return f"You may not write there ({reason}). Choose another folder."
    return f"{reason.rstrip('.')}. Check the free space, or choose another name or folder."


def _in_use(target: PathLike, held: Path) -> FileInUseError:
    return FileInUseError(
        target, f"{held.name} is open in another program. Close it, or choose another name."
    )


def check_folder(folder: PathLike, target: PathLike | None = None) -> None:
    """Refuse a folder that takes no files. One that doesn't exist yet is not made."""
    folder = real_path(folder)
    nearest = next((path for path in (folder, *folder.parents) if os.path.exists(path)), None)
    if nearest is None:
        raise WriteError(target or folder, f"There is no drive {folder.anchor}. Choose another.")
    if not nearest.is_dir():
        raise WriteError(target or folder, f"{nearest} is not a folder. Choose another place.")
    try:
        hidden = _make_hidden_folder(nearest)
        try:
            require_room(hidden)
            if target is not None:  # the system may not allow the name
                (hidden / Path(target).name).touch()
        finally:
            shutil.rmtree(hidden, ignore_errors=True)
    except OSError as error:
        raise WriteError(target or folder, _cause(error, nearest)) from error


def check_destination(target: PathLike) -> None:
    """Refuse, before the work starts, a file that could not be written after it."""
    path = real_path(target)
    if os.path.isdir(path):
        raise WriteError(target, "It is a folder. Give a file's name.")
    check_folder(path.parent, target)
    for earlier in filter(os.path.isfile, [path, *sidecars(path)]):
        if not os.access(earlier, os.W_OK):
            raise WriteError(target, f"{earlier.name} is read-only. Choose another name.")
        try:
            os.replace(earlier, earlier)  # changes nothing, but fails on Windows if it is open
        except PermissionError as error:
            raise _in_use(target, earlier) from error
        except OSError as error:
            raise WriteError(target, _cause(error, path.parent)) from error


class Replacement:
    """The new files of one run. `commit` puts all of them in place, or none."""

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}  # each destination's hidden folder

    @contextmanager
    def writing(self, target: PathLike) -> Iterator[Path]:
        """Give the path to write in place of `target`. Files beside it go along with it.

        An OSError in the block becomes a WriteError that names the target and the cause.
        """
        path = real_path(target)
        try:
            if path not in self._folders:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._folders[path] = _make_hidden_folder(path.parent)
            folder = self._folders[path]
            require_room(folder)  # GDAL 3.5 crashes if it can't write a GeoTIFF's header
            yield folder / path.name
            for written in filter(Path.is_file, folder.iterdir()):
                _flush_to_disk(written)
            require_room(folder)  # GDAL ignores a failure to write a small side file
        except WriteError as error:  # from a writer that uses this module itself
            raise WriteError(target, error.cause) from error
        except OSError as error:
            raise WriteError(target, _cause(error, path.parent)) from error

    def _new_files(self) -> dict[Path, Path]:
        """Each destination, side files included, and the new file for it."""
        return {
            target.parent / new.name: new
            for target, folder in self._folders.items()
            for new in sorted(folder.iterdir())
        }

    def destinations(self) -> list[Path]:
        return list(self._new_files())

    def commit(self) -> None:
        new_files = self._new_files()
        undo: list[tuple[Path, Path | None]] = []  # a destination, and what was there
        try:
            for destination, new in new_files.items():
                for stale in sidecars(destination):
                    if stale not in new_files and os.path.isfile(stale):
                        _move_in(None, stale, new.parent, undo)
            for destination, new in new_files.items():
                _move_in(new, destination, new.parent, undo)
        except BaseException:
            self._roll_back(undo)
            raise
        self.discard()

    def _roll_back(self, undo: list[tuple[Path, Path | None]]) -> None:
        stranded = []
        for destination, earlier in reversed(undo):
            try:
                if earlier is None:
                    destination.unlink(missing_ok=True)
                else:
                    os.replace(earlier, destination)
            except OSError:
                stranded += [] if earlier is None else [f"{destination} is now {earlier}"]
        if stranded:
            self._folders = {}  # so that `discard` leaves the earlier files alone
            raise InputError(
                "The outputs could not be replaced, and some earlier files could not be put back: "
                f"{'; '.join(stranded)}. Move them back."
            )

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
        self._folders = {}


def _move_in(
    new: Path | None, destination: Path, hidden: Path, undo: list[tuple[Path, Path | None]]
) -> None:
    """Put `new`, or nothing, in a destination's place, and record how to undo that."""
    if os.path.isdir(destination):
        raise WriteError(destination, "It is a folder. Choose another name.")
    earlier = hidden / f"earlier-{destination.name}"
    try:
        if not os.path.lexists(destination):
            if new is not None:
                os.replace(new, destination)
                undo.append((destination, None))
        elif new is not None and _link(destination, earlier):
            # With a second name for the earlier file, the destination is never missing.
            with suppress(OSError):
                shutil.copymode(destination, new)
            os.replace(new, destination)
            undo.append((destination, earlier))
        else:
            os.replace(destination, earlier)
            undo.append((destination, earlier))
            if new is not None:
                os.replace(new, destination)
    except PermissionError as error:
        raise _in_use(destination, destination) from error
    except OSError as error:
        raise WriteError(destination, _cause(error, hidden)) from error


def _link(existing: Path, second_name: Path) -> bool:
    if os.name == "nt":  # there, a second name of an open file can't be removed again
        return False
    try:
        os.link(existing, second_name)
    except OSError:  # memory sticks and many network drives have no hard links
        return False
    return True


@contextmanager
def replacing(target: PathLike) -> Iterator[Path]:
    """Give a path to write to. If the block succeeds, that file takes `target`'s place."""
    replacement = Replacement()
    try:
        with replacement.writing(target) as path:
            yield path
        replacement.commit()
    finally:
        replacement.discard()


def write_bytes(target: PathLike, content: bytes) -> None:
    """Replace a file, once the new one reads back whole."""
    with replacing(target) as path:
        path.write_bytes(content)
        if path.read_bytes() != content:
            raise OSError("It doesn't read back as it was written")
