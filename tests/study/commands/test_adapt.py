"""`diffmap adapt`, on a simulated site whose long series has a planted bias."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from typer.testing import CliRunner

import diffmap
from diffmap import DiffmapWarning, InputError
from diffmap.cli.app import app
from diffmap.solar import sun_of
from tests.support import make_records

PLACE = {"lat": 30.0, "lon": 0.0, "elevation": 400.0}
READING = {"units": "W/m2", "timezone": "UTC", "stamp": "start"}


@pytest.fixture(scope="module")
def truth():
    """Six simulated years of hours that close, of which the fifth is unusually clear."""
    records = make_records([tuple(PLACE.values())], "2015-01-01", 2192)
    sun, random = sun_of(records), np.random.default_rng(1)
    time = records.indexes["time"].rename("time")
    sky = sun.days.spread(random.normal(1, 1.3, (1, sun.days.dates.size))) + (time.year == 2019)
    ghi = sun.clear_sky * (0.2 + 0.8 / (1 + np.exp(-2 * sky)))
    parts = diffmap.split(records.assign(ghi=records["ghi"].copy(data=ghi)), "erbs").compute()
    return pd.DataFrame({name: parts[name].values[0] for name in ("ghi", "dhi", "dni")}, time)


@pytest.fixture(scope="module")
def biased(truth):
    season = 0.06 * np.sin(2 * np.pi * truth.index.day_of_year / 365)
    cloud = 0.15 * ((truth["dhi"] / truth["ghi"]).fillna(1) - 0.3)
    return truth.mul(1.1 + season + cloud, axis=0)


def adapt(campaign, series, out, **settings):
    return diffmap.adapt_series(
        records=campaign, background=series, out=out, **PLACE, **READING, **settings
    )


@pytest.fixture(scope="module")
def folder(truth, biased, tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapt")
    truth.loc["2019"].round(1).to_csv(folder / "mast.csv")
    biased.round(1).to_csv(folder / "satellite.csv")
    flags = [f"--{name}={value}" for name, value in (PLACE | READING).items()]
    files = [f"--records={folder / 'mast.csv'}", f"--background={folder / 'satellite.csv'}"]
    done = CliRunner().invoke(app, ["adapt", *files, *flags, f"--out={folder / 'out'}"])
    assert done.exit_code == 0, done.exception
    return folder


def test_a_bias_that_varies_with_season_and_sky_is_removed_from_every_year(folder, truth, biased):
    adapted = pd.read_csv(folder / "out" / "adapted.csv", parse_dates=["start", "end"])
    assert list(adapted) == ["start", "end", "ghi", "dhi", "dni"]
    assert (adapted["start"].dt.tz_localize(None) == truth.index).all()
    assert biased["dni"].sum() / truth["dni"].sum() > 1.08
    found = adapted.set_index(truth.index)[["ghi", "dhi", "dni"]].resample("YS").sum()
    np.testing.assert_allclose(found, truth.resample("YS").sum(), rtol=0.015)


def test_the_long_term_is_not_the_campaigns_clear_year(folder, truth):
    levels = pd.read_csv(folder / "out" / "exceedance.csv", index_col=["quantity", "period"])
    years = truth["dni"].resample("YS").sum() / 1000
    long_term, one_year = levels.loc["dni", "long_term"], levels.loc["dni", "one_year"]
    assert years["2019"].item() > 1.1 * years.mean()
    assert long_term["p50"] == pytest.approx(years.mean(), rel=0.01)
    weather = years.std() / years.mean()
    expected = np.sqrt(0.02**2 + weather**2 / 6 + weather**2)
    assert 1 - one_year["p90"] / one_year["p50"] == pytest.approx(1.2816 * expected, rel=0.05)
    assert one_year["p99"] < one_year["p90"] < long_term["p90"] < long_term["p75"]


@pytest.mark.parametrize("level", ["p50", "p90"])
def test_a_weather_year_has_its_levels_totals(folder, level):
    levels = pd.read_csv(folder / "out" / "exceedance.csv", index_col=["period", "quantity"])
    hours, _ = pvlib.iotools.read_epw(folder / "out" / f"{level}.epw")
    for name in ("ghi", "dni"):
        wanted = levels.loc[("one_year", name), level]
        assert hours[name].sum() / 1000 == pytest.approx(wanted, rel=0.002)


def test_held_back_months_show_the_bias_before_and_after(folder):
    bias = pd.read_csv(folder / "out" / "bias.csv")
    assert bias["mbe_before_pct"].between(7, 12).all()
    assert bias["mbe_after_pct"].abs().max() < 1
    assert "long-term DNI is" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_a_short_campaign_gets_a_warning_and_a_wider_error(folder, truth, biased, tmp_path):
    with pytest.warns(DiffmapWarning, match="covers 4 of the twelve months"):
        short = adapt(truth.loc["2019-02":"2019-05"], biased, tmp_path)
    whole = pd.read_csv(folder / "out" / "uncertainty.csv", index_col="quantity")
    assert 100 * short.uncertainty.loc["dni", "campaign"] > 3 * whole.loc["dni", "campaign_pct"]
    long_term = short.exceedance.query("quantity == 'dni' and period == 'long_term'").iloc[0]
    miss = long_term["p50"] / (truth["dni"].sum() / 6000) - 1
    assert abs(miss) < 1.645 * short.uncertainty.loc["dni", "campaign"]


def test_records_that_do_not_overlap_are_refused(truth, biased, tmp_path):
    with pytest.raises(InputError, match="share 0 whole days"):
        adapt(truth.loc["2019"], biased.loc["2015"], tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
def test_a_series_an_hour_late_is_refused(truth, biased, tmp_path):
    with pytest.raises(InputError, match="minutes later than the campaign's"):
        adapt(truth.loc["2019"], biased.loc["2019"].shift(1, freq="h"), tmp_path)


def test_splicing_the_two_points_to_adapt(truth, biased, tmp_path):
    files = [tmp_path / "satellite.csv", tmp_path / "mast.csv"]
    for file, hours in zip(files, (biased, truth), strict=True):
        hours.loc["2019", ["ghi"]].round().assign(station="site").to_csv(file)
    with pytest.warns(DiffmapWarning, match="diffmap adapt"):
        diffmap.typical_years(records=files, **PLACE, **READING)
