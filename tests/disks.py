"""Disks that fill up, and a simulation of the way that Windows treats open files."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

PAGE = 4096


class SmallDisk:
    def __init__(self, folder):
        self.folder = folder / "outputs"
        self.folder.mkdir()
        self._filler = folder / "filler"

    def leave_free(self, size):
        self._filler.unlink(missing_ok=True)
        status = os.statvfs(self.folder)
        with open(self._filler, "wb") as filler:
            os.posix_fallocate(filler.fileno(), 0, status.f_bavail * status.f_frsize - size)


@contextmanager
def small_disk(folder):
    mount = ["mount", "-t", "tmpfs", "-o", "size=12m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("Mounting a small disk needs root on Linux")
    try:
        yield SmallDisk(folder)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def contents(folder):
    """Every file's bytes, and None for every folder."""
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }


def open_files():
    return {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}


def lock_like_windows(monkeypatch):
    """Windows refuses to move or replace a file that is open, and we make no hard links there."""
    replace = os.replace

    def refusing(source, target):
        if open_files() & {os.path.realpath(source), os.path.realpath(target)}:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("gravity_tc.common.files._link", lambda *_: False)


def deny_like_windows(monkeypatch, folder):
    """Nothing can be made in `folder`, though os.access says it can. Returns the tries so far.

    There, Python's tempfile tries 2,147,483,647 names (cpython#66305).
    """
    tries = []

    def refusing(make):
        def call(path, *arguments, **options):
            if Path(path).parent == folder or Path(path) == folder:
                tries.append(path)
                assert len(tries) < 20, "It hangs"
                raise PermissionError(13, "Access is denied")
            return make(path, *arguments, **options)

        return call

    class WindowsOs:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(os, "mkdir", refusing(os.mkdir))
    monkeypatch.setattr(os, "open", refusing(os.open))
    monkeypatch.setattr(Path, "mkdir", lambda path, *_, **__: path.is_dir() or os.mkdir(path))
    monkeypatch.setattr(tempfile, "_os", WindowsOs())
    return tries
