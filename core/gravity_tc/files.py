"""Writing a file so that a failure leaves the earlier one as it was."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from .errors import InputError

PathLike: TypeAlias = "str | os.PathLike[str]"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch path to write to; on success it, and its side files, take `path`'s place."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gravity-tc-", dir=target.parent) as folder:
            yield Path(folder) / target.name
            for written in sorted(Path(folder).iterdir()):
                os.replace(written, target.parent / written.name)
    except OSError as error:
        raise InputError(
            f"{target}: can't be written ({error.strerror or error}). "
            "Close it in other programs, or choose another place."
        ) from error
