"""How many threads to run."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

_BLAS_LOCK = threading.Lock()


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):  # Linux may allow a process fewer than the machine has
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep OpenBLAS to one thread while ours run: both at once take twice as long.

    Any other BLAS is left as it is.
    """
    library: Any = None
    with suppress(AttributeError, OSError):
        library = ctypes.CDLL(np.linalg._umath_linalg.__file__)  # type: ignore[attr-defined]
    # Each build of OpenBLAS names its functions in its own way.
    forms = (
        "openblas_{}_num_threads",
        "openblas_{}_num_threads64_",
        "scipy_openblas_{}_num_threads64_",
    )
    form = next((form for form in forms if hasattr(library, form.format("set"))), None)
    if form is None or not _BLAS_LOCK.acquire(blocking=False):  # or another run has set it
        yield
        return
    threads = library[form.format("get")]()
    library[form.format("set")](1)
    try:
        yield
    finally:
        library[form.format("set")](threads)
        _BLAS_LOCK.release()


def tree_threads() -> dict[str, int]:
    """The option that runs a k-d tree's query on all cores. SciPy renamed it in 1.6."""
    import scipy

    return {"n_jobs" if scipy.__version__.startswith("1.5.") else "workers": core_count()}
