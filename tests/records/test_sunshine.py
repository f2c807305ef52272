"""Sunshine duration by every door. Its right value is the share of the interval that was sunny."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap import as_records
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records, write_zarr

PLACE = {"lat": 0.0, "lon": 0.0, "elevation": 0.0}  # where every day lasts 12 hours
DAYS = pd.date_range("2021-01-01", periods=240, name="date")
HOURS = np.round(np.random.default_rng(0).uniform(0, 11, DAYS.size), 1)


def written(folder, name, values, index=DAYS, **more):
    pd.DataFrame({**more, name: values}, index).to_csv(folder / "a.csv")
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("name", "factor", "stated"),
    [
        ("sunshine", 1, None),
        ("sunshine (h)", 1, None),
        ("sunshine_min", 60, None),
        ("Sonnenscheindauer [min]", 60, None),
        ("Sunshine duration (s)", 3600, None),
        ("sunshine (0.1 h)", 10, None),
        ("sunshine (tenths of an hour)", 10, None),
        ("Sunshine hours (%)", 100 / 12, None),
        ("日照時間(時間)", 1, None),
        ("SS", 1, "SS"),
        ("SS", 10, "SS (0.1 h)"),
    ],
)
@pytest.mark.parametrize("door", ["file", "frame", "netcdf"])
def test_every_unit_gives_the_same_share(tmp_path, door, name, factor, stated):
    columns = {"sunshine": stated} if stated else None
    if door == "file":
        records = open_records(written(tmp_path, name, HOURS * factor), columns=columns, **PLACE)
    elif door == "frame":
        records = as_records(pd.DataFrame({name: HOURS * factor}, DAYS), columns=columns, **PLACE)
    else:
        xr.Dataset({name: ("time", HOURS * factor)}, {"time": DAYS.values}).to_netcdf(
            tmp_path / "a.nc"
        )
        records = open_records(tmp_path / "a.nc", columns=columns, **PLACE)
    np.testing.assert_allclose(records.sunshine[0] * 24, HOURS, atol=0.01)
    assert records.ghi.isnull().all()


@pytest.mark.parametrize(
    ("name", "factor", "cause"),
    [
        ("sunshine", 60, "longer than"),
        ("sunshine", 1 / 12, "never"),
        ("sunshine (%)", 60, "longer"),
    ],
)
def test_a_wrong_unit_is_refused(tmp_path, name, factor, cause):
    with pytest.raises(InputError, match=f"a.csv.*{cause}.*State its unit"):
        open_records(written(tmp_path, name, HOURS * factor), **PLACE)


def test_doubtful_sunshine_that_nobody_named_costs_no_ghi(tmp_path):
    path = written(tmp_path, "sunshine", HOURS * 60, ghi=200.0)
    settings = PLACE | {"units": "W/m2", "timezone": "UTC"}
    with pytest.warns(DiffmapWarning, match="It was left out"):
        assert set(open_records(path, **settings)) == {"ghi"}
    with pytest.raises(InputError, match="cannot be in h"):
        open_records(path, columns={"sunshine": "sunshine"}, **settings)


def test_a_mistyped_ghi_does_not_leave_sunshine_alone(tmp_path):
    path = written(tmp_path, "sunshine", HOURS, Rs=200.0)
    with pytest.raises(InputError, match="no column 'RS2'"):
        open_records(path, columns={"ghi": "RS2"}, **PLACE)


def test_a_name_for_ghi_may_be_meant_for_other_files(tmp_path):
    path = written(tmp_path, "sunshine", HOURS)
    with pytest.warns(DiffmapWarning, match="--column ghi was not applied"):
        assert "sunshine" in open_records(path, columns={"ghi": "Rs"}, **PLACE)


def test_impossible_days_are_masked(tmp_path):
    hours = np.concatenate([[-1, 99.9, 15, 12.2], HOURS[4:]])
    read = open_records(written(tmp_path, "sunshine", hours), **PLACE).sunshine[0, :4] * 24
    np.testing.assert_allclose(read, [np.nan, np.nan, np.nan, 12.2], rtol=1e-6)


def test_hours_sum_to_days_with_blank_nights_and_survive_a_store(tmp_path):
    times = pd.date_range("2021-03-20", periods=72, freq="h", name="time_start_utc")
    minutes = np.where((times.hour >= 6) & (times.hour < 18), 30.0, np.nan)
    minutes[48 + 9 : 48 + 15] = np.nan
    path = written(tmp_path, "sunshine (min)", minutes, times)
    write_zarr(open_records(path, **PLACE), tmp_path / "a.zarr")
    for source, place in ((path, PLACE), (tmp_path / "a.zarr", {}), (tmp_path / "a.zarr", PLACE)):
        days = open_records(source, step=86400, **place).sunshine[0] * 24
        np.testing.assert_allclose(days, [6, 6, np.nan], atol=0.1)


@pytest.mark.parametrize(
    ("name", "day", "hours"),
    [
        ("korea/daily/108.csv.gz", "1991-01-02", 8.4),
        ("korea/api_108_2020.csv", "2020-01-01", 0.8),
        ("services/dwd/tageswerte_ST_05906_row.zip", "1979-01-01", 2.7),
        ("services/jma/data20141020-20151019.csv", "2015-06-01", 10.7),
        ("services/meteoswiss/ogd-smn_bas_d_recent.csv", "2025-04-01", 571 / 60),
    ],
)
def test_a_services_format_knows_its_sunshine(data, name, day, hours):
    records = open_records(data / name, lat=40, lon=70, elevation=0, years=int(day[:4]))
    found = records.sunshine.sel(time=day, method="nearest").values[0]
    assert found * 24 == pytest.approx(hours, abs=0.01)


def test_dwds_minutes_add_up(data):
    path = data / "formats/produkt_st_stunde_Potsdam.txt"
    minutes = pd.read_csv(path, sep=";")["SD_LBERG"].clip(lower=0).sum()
    assert float(open_records(path).sunshine.sum()) * 60 == pytest.approx(minutes, rel=1e-4)


@pytest.mark.parametrize("has_ghi", [True, False])
def test_knmis_sunshine_counts_only_without_the_ghi_that_it_comes_from(tmp_path, has_ghi):
    header, rows = "# STN,YYYYMMDD,   SQ", ["  260,20210601,   85", "  260,20210602,   -1"]
    lines = [header + ",    Q" * has_ghi, *(row + ", 2000" * has_ghi for row in rows)]
    (tmp_path / "k.txt").write_text("\n".join(lines) + "\n")
    records = open_records(tmp_path / "k.txt", lat=52, lon=5)
    if has_ghi:
        assert "sunshine" not in records
    else:
        np.testing.assert_allclose(records.sunshine[0] * 24, [8.5, 0], rtol=1e-6)
