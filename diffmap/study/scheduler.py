"""Where the dask graphs run, and how far they have come."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import dask.threaded
import xarray as xr
from dask.callbacks import Callback
from threadpoolctl import threadpool_limits

from diffmap.core.errors import SettingsError
from diffmap.core.progress import report

CONNECT_SECONDS = 4
WORKER_SECONDS = 20
# as functions: to look one up by name, dask would first import all of distributed
_LOCAL = {"threads": dask.threaded.get, "synchronous": dask.get}


@contextmanager
def running_on(scheduler: str | None) -> Iterator[None]:
    """Compute on `threads`, `processes` or the scheduler at an address.

    None leaves the choice to dask, which takes an active Client, and otherwise threads.
    """
    if scheduler is None and "distributed" not in sys.modules:  # so there is no Client
        scheduler = None if dask.config.get("scheduler", None) else "threads"
    with ExitStack() as stack:
        # dask's threads fill the cores already; a BLAS pool in each would only spin
        stack.enter_context(threadpool_limits(1, "blas"))
        if scheduler in _LOCAL:
            stack.enter_context(dask.config.set(scheduler=_LOCAL[scheduler]))
        elif scheduler == "processes":
            stack.enter_context(_connect(stack.enter_context(_local_cluster())))
        elif scheduler is not None:
            stack.enter_context(_connect(scheduler))
        yield


def compute_together(*things: Any) -> list[Any]:
    """`dask.compute` with Datasets passed as their arrays.

    Given a whole Dataset, dask can lose a variable that another one is derived from.
    """
    things = tuple(thing.copy() if isinstance(thing, xr.Dataset) else thing for thing in things)
    results = list(dask.compute(*map(_lazy_arrays, things)))
    for number, thing in enumerate(things):
        if isinstance(thing, xr.Dataset):
            for name, values in results[number].items():
                thing.variables[name].data = values
            results[number] = thing
    return results


def _lazy_arrays(thing: Any) -> Any:
    """Of a Dataset, every lazy array by name, coordinates included; anything else as it is."""
    if not isinstance(thing, xr.Dataset):
        return thing
    return {name: array.data for name, array in thing.variables.items() if array.chunks is not None}


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Report a stage's progress, by tasks where they run in this process."""

    def count(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        left = sum(len(state[kind]) for kind in ("ready", "waiting", "running"))
        report(label, len(state["finished"]), len(state["finished"]) + left + 1)

    report(label, 0, 0)
    with Callback(posttask=count):
        yield
    report(label, 1, 1)


def _local_cluster() -> Any:
    # dask's plain process pool would send every intermediate array back through this process
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=CPU_COUNT,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )


def _connect(address: Any) -> Any:
    if isinstance(address, str) and ":" not in address:
        raise SettingsError(
            f"Unknown scheduler '{address}'. Pass --scheduler threads, processes, "
            "or an address such as tcp://127.0.0.1:8786."
        )
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise SettingsError(
            f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "check the address, or pass --scheduler threads."
        ) from error
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise SettingsError(
            f"The dask scheduler at {address} has no workers. "
            f"Start one with `dask worker {address}`."
        ) from error
    return client
