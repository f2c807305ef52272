import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import InputError, SettingsError
from diffmap.core.variables import DAY, HOUR
from diffmap.models import default_model, diffuse_fraction, get_model, split
from diffmap.models.daily import solar_day_means
from diffmap.models.registry import names_for
from diffmap.solar import sun_of
from tests.models.skies import PLACES, weather, with_diffuse
from tests.support import make_records, nothing_computes

HARD_PLACES = (*PLACES, (89.9, 0, 0), (-78, 179.9, 3500), (0, -180, np.nan))


@pytest.fixture(scope="module")
def wild():
    """Any clearness from negative to impossible, with gaps, and one station with no readings."""
    records = make_records(HARD_PLACES, start="2021-03-10", days=25, kt=1.0)
    random = np.random.default_rng(0)
    ghi = records["ghi"].values * random.uniform(-0.1, 1.3, records["ghi"].shape) + 3
    ghi[random.random(ghi.shape) < 0.2] = np.nan
    ghi[1] = np.nan
    return records.assign(ghi=(("station", "time"), ghi.astype(np.float32)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", names_for(HOUR))
def test_every_model_is_bounded_and_closes(wild, name):
    result, sun = split(wild, name), sun_of(wild)
    ghi, dhi, dni, fraction = (
        result[key].values for key in ("ghi", "dhi", "dni", "diffuse_fraction")
    )
    known = sun.up & np.isfinite(wild["ghi"].values)
    assert fraction.dtype == np.float32
    assert ((fraction >= 0) & (fraction <= 1))[known].all()
    assert ((dni >= 0) & (dni <= sun.normal * sun.sunlit))[known].all()
    np.testing.assert_allclose((dhi + dni * sun.cos_zenith)[known], ghi[known], atol=1e-3)
    assert np.isnan(fraction[~known]).all()
    for values in (ghi, dhi, dni):
        assert (values[~sun.up] == 0).all()
        assert np.isnan(values[sun.up & ~known]).all()


@pytest.mark.parametrize("name", ["pooled-2", "pooled", "dirint", "pooled-2-daily"])
def test_it_is_lazy_and_the_same_for_any_chunks(wild, name):
    whole = split(wild, name)
    for size in (1, 4):
        with nothing_computes():
            lazy = split(wild.chunk(station=size), name)
        # on some processors, BLAS rounds a row's last bit by its place in the matrix
        xr.testing.assert_allclose(pickle.loads(pickle.dumps(lazy)).compute(), whole, atol=0.01)
        np.testing.assert_allclose(lazy["diffuse_fraction"], whole["diffuse_fraction"], atol=1e-6)


def test_twilight_does_not_become_a_strong_beam():
    records = make_records([(52, 5, 0)], days=60)
    sun = sun_of(records)
    dawn = sun.up & (sun.cos_zenith < 0.01)
    result = split(records.assign(ghi=records["ghi"] + 15), "erbs")
    assert dawn.sum() > 3
    assert result["dni"].values[dawn].max() < 15
    assert result["diffuse_fraction"].values[dawn].min() > 0.9


def test_finer_records_are_averaged_to_the_model_step():
    result = split(make_records(days=3, step=600, kt=0.5), "erbs")
    assert result.attrs["step"] == HOUR
    assert float(result["diffuse_fraction"].median()) == pytest.approx(0.65915, abs=1e-3)


def test_daily_records_take_daily_models():
    days = make_records(days=10, step=DAY)
    assert split(days).attrs["model"] == default_model(DAY).name == "pooled-2-daily"
    assert split(days, "abreu").attrs["model"] == "abreu:daily"
    with pytest.raises(SettingsError, match=r"daily, but erbs is an hourly.*abreu:daily"):
        split(days, "erbs")
    with pytest.raises(SettingsError, match="3-hour"):
        split(make_records(days=2, step=3 * HOUR), "brl")


def test_solar_days_keep_the_clearness_and_drop_days_with_gaps():
    records = make_records([(23, 120, 0), (40, -110, 0)], days=6, kt=0.6)
    records["ghi"] = records["ghi"].where(records["ghi"] > 0)  # a blank night is no gap
    records["ghi"][0, 50:53] = np.nan
    days = solar_day_means(records)
    kt = sun_of(days).clearness(days["ghi"].values)
    assert np.isfinite(kt).sum(axis=1).tolist() == [4, 5]
    np.testing.assert_allclose(kt[np.isfinite(kt)], 0.6, atol=2e-3)


def test_daily_dni_is_near_the_sum_of_measured_hours(data):
    from diffmap.records import open_records

    folder = data / "diffuse"
    hours = open_records(folder / "bon.csv.gz", stations=folder / "stations.csv", units="W/m2")
    days = solar_day_means(hours).compute()
    result = split(days.drop_vars("dni"), measured=True)
    both = result["measured"] & days["dni"].notnull()
    assert both.sum() > 100
    assert float(result["dni"].where(both).sum() / days["dni"].where(both).sum()) == pytest.approx(
        1, abs=0.04
    )


def test_measured_diffuse_is_used_only_where_sound_and_truly_measured():
    records = with_diffuse(weather(PLACES[:2], days=10), "kuo")
    records["dhi"][0, 28] = 2000
    records["dhi"][0, 29] = np.nan
    records = records.assign_coords(diffuse_measured=("station", [True, False]))
    result, modelled = split(records, "erbs", measured=True), split(records, "erbs")
    used = result["measured"].values
    assert used[0, 27] and not used[0, 28:30].any() and not used[1].any()
    np.testing.assert_allclose(result["dhi"].values[used], records["dhi"].values[used], rtol=1e-5)
    np.testing.assert_array_equal(result["dhi"].values[~used], modelled["dhi"].values[~used])


def test_a_series_gives_what_records_give():
    records = weather(days=5)
    expected = diffuse_fraction("pooled", records).values[0]
    ends = (
        (records.indexes["time"] + pd.Timedelta("1h")).tz_localize("UTC").tz_convert("Asia/Taipei")
    )
    ghi = pd.Series(records["ghi"].values[0], ends)
    place = {"latitude": 23.0, "longitude": 120.2, "elevation": 10.0}
    np.testing.assert_allclose(diffuse_fraction("pooled", ghi, stamp="end", **place), expected)
    middles = ghi.shift(-30, freq="min")[::-1]
    result = diffuse_fraction("pooled", middles, stamp="middle", **place)
    np.testing.assert_allclose(result[::-1], expected)
    with pytest.raises(SettingsError, match="stamp"):
        diffuse_fraction("erbs", ghi, **place)
    with pytest.raises(InputError, match="tz_localize"):
        diffuse_fraction("erbs", ghi.tz_localize(None), stamp="end", **place)


@pytest.mark.parametrize("name", ["erbs", "abreu:daily"])
def test_a_finer_series_keeps_its_index(name):
    records = make_records(days=4, step=600, kt=0.5)
    ghi = pd.Series(records["ghi"].values[0], records.indexes["time"].tz_localize("UTC"))
    result = diffuse_fraction(name, ghi, latitude=23.0, longitude=120.2, stamp="start")
    assert result.index.equals(ghi.index)
    assert result.iloc[144 + 24] == pytest.approx(diffuse_fraction(name, kt=0.5), abs=2e-3)


def test_bare_predictors_keep_their_container():
    kt = xr.DataArray([0.1, np.nan, 0.9], dims="x").chunk(x=1)
    with nothing_computes():
        lazy = diffuse_fraction("reindl-2", kt=kt, zenith=60)
    series = diffuse_fraction("reindl-2", kt=kt.to_series(), cos_zenith=0.5)
    np.testing.assert_allclose(lazy, [1, np.nan, 0.3464])
    np.testing.assert_allclose(series.to_numpy(), lazy)
    with pytest.raises(SettingsError, match="daily_kt"):
        diffuse_fraction("brl", kt=0.5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("erb", "Did you mean 'erbs'"),
        ("erbs:uruguay", "no coefficient set 'uruguay'"),
        ("polynomial-2", "diffmap fit"),
        ("absent.yaml", "Cannot read"),
    ],
)
def test_a_wrong_name_is_explained(spec, message):
    with pytest.raises(SettingsError, match=message):
        get_model(spec)


def test_splitting_imports_nothing_heavy():
    script = (
        "import sys; from diffmap.models import split; from tests.support import make_records\n"
        "for name in ('erbs', 'brl', 'kuo', 'pooled-2'): split(make_records(days=2), name)\n"
        "print([m for m in ('pvlib', 'sklearn', 'scipy.optimize') if m in sys.modules])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "[]", result.stderr
