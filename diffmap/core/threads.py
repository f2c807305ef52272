"""Where work runs: diffmap's own thread pools, or the user's dask cluster."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT

Result = TypeVar("Result")


def thread_count() -> int:
    """As many threads as dask would use in this process."""
    return dask.config.get("num_workers", None) or CPU_COUNT


def on_threads(function: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """`map`, side by side. It pays where the function spends its time in NumPy or Arrow."""
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, *arguments))


def active_client() -> Any:
    """The dask Client in use, if any."""
    if "distributed" not in sys.modules:  # then there is none, and the import is slow
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
