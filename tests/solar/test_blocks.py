from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback

from diffmap.solar import Output, map_stations
from tests.support import make_records, nothing_computes

PLACES = [(10 * n - 20, 70 * n - 170, 100) for n in range(5)]
OUTPUTS = {"kt": Output(), "total": Output(("day",)), "hours": Output((), int)}


def kernel(sun, ghi, seen=None):
    if seen is not None:
        seen(sun)
    return {"kt": sun.clearness(ghi), "total": sun.days.sum(ghi), "hours": sun.up.sum(axis=1)}


@pytest.mark.parametrize("chunks", [{"station": 1}, {"station": 3}, {"station": 2, "time": 50}])
def test_any_chunking_is_lazy_and_gives_the_same_result(chunks):
    records = make_records(PLACES, days=10)
    with nothing_computes():
        lazy = map_stations(kernel, records.chunk(chunks), ["ghi"], OUTPUTS)
    xr.testing.assert_identical(lazy.compute(), map_stations(kernel, records, ["ghi"], OUTPUTS))
    assert np.nanmean(lazy["kt"]) == pytest.approx(0.5)


SUNS = []


def remember(sun):
    SUNS.append(sun)


def test_stages_of_one_graph_share_their_geometry():
    records = make_records(PLACES, days=2).chunk(station=5)
    watched = partial(kernel, seen=remember)
    first = map_stations(watched, records, ["ghi"], OUTPUTS)
    second = map_stations(watched, records.assign(ghi=first["kt"]), ["ghi"], OUTPUTS)
    dask.compute(second)
    assert len(SUNS) == 2
    assert SUNS[0] is SUNS[1]


def test_many_blocks_join_their_small_results():
    places = [(n / 4, n, 0) for n in range(131)]
    records, outputs = make_records(places, days=2), {"hours": OUTPUTS["hours"]}
    lazy = map_stations(kernel, records.chunk(station=1), ["ghi"], outputs)
    assert lazy.chunks["station"] == (3,) * 43 + (2,)
    xr.testing.assert_identical(lazy.compute(), map_stations(kernel, records, ["ghi"], outputs))


@pytest.mark.parametrize(
    "between",
    [lambda kt: kt, lambda kt: kt.persist(), lambda kt: 2 * kt, lambda kt: kt.chunk(station=3)],
    ids=["as it is", "persisted", "changed", "rechunked"],
)
def test_a_kernel_takes_the_result_of_another(between):
    records = make_records(PLACES, days=2).chunk(station=2)
    kt = between(map_stations(kernel, records, ["ghi"], OUTPUTS)["kt"])
    lazy = map_stations(kernel, records.assign(ghi=kt), ["ghi"], OUTPUTS)
    at_once = map_stations(kernel, records.assign(ghi=kt).compute(), ["ghi"], OUTPUTS)
    xr.testing.assert_identical(lazy.compute(), at_once)


def test_blocks_that_are_read_together_do_not_wait_in_memory():
    records = make_records([(n / 10, n / 2, 0) for n in range(300)], days=1)
    ghi = records["ghi"].chunk(station=7).pipe(np.negative).chunk(station=1)  # read by sevens
    lazy = map_stations(kernel, records.assign(ghi=ghi), ["ghi"], {"hours": OUTPUTS["hours"]})
    held = []

    def count(key, result, graph, state, worker):
        held.append(sum(np.shape(value) == (1, 24) for value in state["cache"].values()))

    with Callback(posttask=count):
        lazy.compute(scheduler="synchronous")
    assert 0 < max(held) <= 14
