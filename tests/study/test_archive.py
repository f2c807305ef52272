"""A simulated archive of every kind, in one study."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import diffmap
from diffmap.core.errors import InputError
from diffmap.solar import sun_of
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")

KINDS = {
    "hours": "hourly",
    "both": "hourly",  # by the day in 2020, and by the hour too in 2021
    **dict.fromkeys(("d1", "d2", "d3", "d4"), "daily"),
    "table": "monthly",
    "sun": "sunshine",  # with two stray values of GHI
    "suntable": "sunshine",
}
PLACES = [(40 + 0.2 * (n % 3), 0.2 * (n // 3), 100.0) for n in range(len(KINDS))]
LOW = 0.88  # what the sensor at `hours` reads


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    records = make_records(PLACES, "2020-01-01", 731)
    sun, random = sun_of(records), np.random.default_rng(0)
    days = sun.days.dates.size
    weather = random.normal(0.5, 1.3, days) + random.normal(0, 0.2, (len(PLACES), days))
    clear = 1 / (1 + np.exp(-2 * (sun.days.spread(weather) + random.normal(0, 0.3, sun.up.shape))))
    ghi, shone = (
        pd.DataFrame(values.T, records.indexes["time"], list(KINDS)).rename_axis("time_start_utc")
        for values in (sun.clear_sky * (0.2 + 0.8 * clear), 0.9 * sun.sunlit * clear)
    )
    daily = {"ghi (kWh/m2)": ghi.resample("D").sum() / 1000, "sunshine": shone.resample("D").sum()}
    daily = pd.concat(daily, axis=1, names=[None, "station"]).rename_axis("date_utc").round(2)
    rows = daily.stack().reset_index()
    rows.loc[(rows["station"] == "sun") & (rows.index > 20), "ghi (kWh/m2)"] = np.nan
    rows.loc[(rows["station"] == "sun") & (rows.index <= 20), "ghi (kWh/m2)"] = 0.01
    rows.query("station in ('both', 'd1', 'd2', 'd3', 'd4', 'sun')").to_csv(
        folder / "days.csv", index=False
    )
    hours = pd.concat([LOW * ghi["hours"], ghi.loc["2021", "both"]], keys=["hours", "both"])
    hours.rename("ghi (W/m2)").round(1).rename_axis(["station", ghi.index.name]).to_csv(
        folder / "hours.csv"
    )
    months = rows.assign(year=rows["date_utc"].dt.year, month=rows["date_utc"].dt.month)
    months = months.groupby(["station", "year", "month"])[["ghi (kWh/m2)", "sunshine"]].mean()
    months.loc[["table"], ["ghi (kWh/m2)"]].to_csv(folder / "monthly.csv")
    normals = months.loc[["suntable"], "sunshine"].groupby(["station", "month"]).mean().unstack()
    normals.to_csv(folder / "sunshine_normals.csv")
    stations = pd.DataFrame(PLACES, list(KINDS), ["latitude", "longitude", "elevation"])
    stations.to_csv(folder / "stations.csv", index_label="station")
    return folder


def settings(folder, *records, tables=False):
    monthly = [folder / "monthly.csv", folder / "sunshine_normals.csv"] * tables
    paths = [folder / f"{name}.csv" for name in records]
    return {"records": paths, "monthly": monthly, "stations": folder / "stations.csv"}


@pytest.fixture(scope="module")
def atlas(folder, tmp_path_factory):
    given = settings(folder, "hours", "days", tables=True)
    return diffmap.run_climate(**given, preset="atlas", out=tmp_path_factory.mktemp("run") / "a")


def test_every_station_counts_at_its_own_step(atlas):
    stations = atlas.tables["stations"].set_index("station")
    assert stations["source"].to_dict() == KINDS
    assert stations["used"].all()
    assert atlas.info.count == "9 stations (2 hourly, 4 daily, 1 monthly, 2 sunshine only)"
    assert atlas.info.count in atlas._repr_html_()
    # All stand under one sky.
    np.testing.assert_allclose(stations["ghi"], stations["ghi"].median(), rtol=0.06)
    midday = atlas.monthly["ghi"].sel(window="midday").notnull().all("month").to_series()
    assert set(midday.index[midday]) == {"hours", "both"}


def test_the_finest_source_prevails_in_each_month(atlas):
    years = atlas.tables["years"].query("station == 'both'")
    assert years.groupby("year")["source"].agg(set).to_dict() == {2020: {"daily"}, 2021: {"hourly"}}
    assert len(years) == 24


@pytest.mark.parametrize("everywhere", [False, True])
def test_daily_neighbours_tell_a_lone_hourly_sensors_fault_from_smoke(folder, tmp_path, everywhere):
    for name, column in (("hours", "ghi (W/m2)"), ("days", "ghi (kWh/m2)")):
        table = pd.read_csv(folder / f"{name}.csv").query("station != 'both'")
        dim = table.filter(like="utc").iloc[:, 0].between("2020-05", "2020-09")
        table.loc[dim & (everywhere or name == "hours"), column] *= 0.75
        table.loc[table["station"] == "hours", column] /= LOW
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    given = settings(tmp_path, "hours", "days") | {"stations": folder / "stations.csv"}
    found = diffmap.run_checks(**given, out=tmp_path / "a").tables["quality"]
    gains = found.query("station == 'hours' and check == 'level'")["gain"].tolist()
    assert gains == ([] if everywhere else [pytest.approx(0.75, abs=0.04)])


def test_an_hourly_gain_is_found_beside_daily_ones(atlas):
    gains = atlas.tables["gains"].groupby("station")["gain"].mean()
    assert gains["hours"] / gains[["d1", "d2", "d3", "d4"]].mean() == pytest.approx(LOW, abs=0.03)


def test_stray_values_are_no_radiation(atlas):
    assert "sun" not in atlas.tables["gains"]["station"].tolist()
    found = atlas.tables["quality"].query("station == 'sun'")
    assert found["detail"].str.startswith("no radiation").sum() == 1
    assert not any("units" in warning for warning in atlas.info.warnings)


def test_the_recorded_study_repeats_the_run(atlas, tmp_path):
    assert "sensors: calibrate" in (atlas.folder / "study.yaml").read_text()
    again = diffmap.run_climate(atlas.folder, out=tmp_path / "b")
    xr.testing.assert_allclose(again.monthly, atlas.monthly)


@pytest.mark.parametrize("climate", ["tsry", "all-years"])
def test_sunshine_counts_only_where_it_is_asked_for(folder, tmp_path, climate):
    given = settings(folder, "days") | {"climate": climate, "model": "pooled-2"}
    plain = diffmap.run_climate(**given, out=tmp_path / "a")
    assert plain.info.sources == {"daily": 5}
    assert sum("left out: sun. --preset atlas" in text for text in plain.info.warnings) == 1
    named = diffmap.run_climate(**given, column={"sunshine": "sunshine"}, out=tmp_path / "b")
    assert named.info.sources == {"daily": 5, "sunshine": 1}
    for name in ("ghi", "dni"):
        np.testing.assert_array_equal(
            named.monthly[name].drop_sel(station="sun"), plain.monthly[name]
        )


def test_hours_keep_their_values_beside_days(folder, tmp_path):
    alone, mixed = (
        diffmap.run_climate(
            **settings(folder, *names), climate="all-years", sensors="report", out=tmp_path / "a"
        ).monthly
        for names in (["hours"], ["hours", "days"])
    )
    for name in ("ghi", "dni"):
        xr.testing.assert_allclose(
            alone[name].sel(station="hours"), mixed[name].sel(station="hours")
        )
    assert mixed["years"].sel(station="both").values == pytest.approx(2, abs=0.05)


def test_a_few_days_in_each_year_still_make_a_month_of_all_years(folder, tmp_path):
    days = pd.read_csv(folder / "days.csv")
    days[days["date_utc"].str.contains("-06-0[1-6]")].to_csv(tmp_path / "few.csv", index=False)
    given = {"records": tmp_path / "few.csv", "stations": folder / "stations.csv"}
    run = diffmap.run_climate(**given, climate="all-years", out=tmp_path / "a")
    assert run.monthly["ghi"].count() == run.info.stations == 5


def test_sunshine_alone_needs_no_setting(folder, tmp_path):
    pd.read_csv(folder / "days.csv").drop(columns="ghi (kWh/m2)").to_csv(
        tmp_path / "s.csv", index=False
    )
    given = {"records": tmp_path / "s.csv", "stations": folder / "stations.csv"}
    run = diffmap.run_climate(**given, out=tmp_path / "a")
    assert run.info.count == "6 stations (sunshine only)"
    assert run.study.model is None
    with pytest.raises(InputError, match="sunshine and no GHI"):
        diffmap.write_split(**given, out=io.StringIO())


def test_split_and_check_take_both_steps(folder, tmp_path):
    given = settings(folder, "hours", "days") | {"years": 2021}
    diffmap.write_split(**given, out=tmp_path / "rows.csv")
    counts = pd.read_csv(tmp_path / "rows.csv")["station"].value_counts()
    assert (counts["hours"], counts["d1"]) == (8760, 365)
    run = diffmap.run_checks(**given, out=tmp_path / "a")
    assert run.info.sources == {"hourly": 2, "daily": 4}
    assert {"hours", "d1"} <= {path.stem for path in (run.folder / "quality").iterdir()}


def test_modelled_ghi_has_its_own_error_and_count(folder, tmp_path):
    records = diffmap.read_study(**settings(folder, "days"))
    records = records.assign_coords(modelled=records["station"] == "d1")
    run = diffmap.run_climate(records=records, climate="all-years", out=tmp_path / "a")
    assert run.info.sources == {"daily": 4, "modelled": 1}
    error = run.monthly["gain_sd"].mean("month")
    assert error.sel(station="d1") > error.drop_sel(station="d1").max()


def test_a_table_keeps_its_own_unit_beside_the_flags_of_the_records(folder, tmp_path):
    days = pd.read_csv(folder / "days.csv").drop(columns="sunshine")
    days["Rs"] = 3.6 * days.pop("ghi (kWh/m2)")
    days.to_csv(tmp_path / "d.csv", index=False)
    given = settings(folder, tables=True) | {"records": tmp_path / "d.csv", "units": "MJ/m2"}
    run = diffmap.run_climate(**given, column={"ghi": "Rs"}, years=2021, out=tmp_path / "a")
    ghi = run.tables["stations"].set_index("station")["ghi"]
    assert ghi["table"] == pytest.approx(ghi["d1"], rel=0.03)


def test_the_packaged_archives(data, tmp_path):
    korea = diffmap.run_climate("korea", years="2011-2015", out=tmp_path / "k")
    assert korea.info.sources["sunshine"] > 45 and korea.info.sources["daily"] > 30
    colombia = diffmap.run_climate("colombia", out=tmp_path / "c")
    assert colombia.info.count == "165 stations (monthly)"


def test_a_key_prevails_over_the_preset():
    study = diffmap.load_study(records="a.csv", preset="atlas", sensors="report")
    assert (study.sensors, study.climate) == ("report", "normal")
    assert diffmap.load_study(study, preset="none").climate == "tsry"


def test_init_takes_the_whole_folder(folder, tmp_path, atlas):
    catalog = diffmap.init_catalog(folder, out=tmp_path)
    assert catalog.to_state == []
    run = diffmap.run_study(catalog.path, resolution=0.1, layers="dni", out=tmp_path / "a")
    assert (run.info.sources, run.info.climate) == (atlas.info.sources, "normal")
    assert run.tables["accuracy"].query("quantity == 'ghi' and period == 'annual'")["n"].max() == 7
    assert atlas.info.count in (run.folder / "report.html").read_text(encoding="utf-8")
