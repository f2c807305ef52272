"""Imports that a command can do without."""

import sys


def import_dask_without_scipy() -> None:
    """Import dask's arrays as if SciPy were not installed; it can still be imported afterwards.

    They would load it for sparse chunks and Fourier transforms, which diffmap does not use, and
    that is a sixth of a small network's time. Call this before any other thread starts.
    """
    if "scipy" in sys.modules:
        return
    sys.modules["scipy"] = None  # type: ignore[assignment]  # makes importing it fail
    try:
        import dask.array  # noqa: F401
    finally:
        del sys.modules["scipy"]
