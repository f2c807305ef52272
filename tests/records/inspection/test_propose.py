"""Inspection, on simulated skies from pvlib whose unit, clock and columns are planted."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import yaml

import diffmap
from benchmarks.inspection import judge, service_cases
from diffmap.cli import main
from diffmap.core.errors import DiffmapError
from tests.records.samples import readings

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
MADRID, DELHI, SYDNEY = (
    {"lat": a, "lon": b} for a, b in [(40.4, -3.7), (28.6, 77.2), (-33.9, 151.2)]
)


def sky(place, start="2021-06-01", days=30, step="1h", cloud=None):
    """GHI, DHI and DNI by the start of each interval in UTC, under days of differing cloud."""
    times = pd.date_range(start, periods=days * 144, freq="10min", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(times + pd.Timedelta("5min"), *place.values())["zenith"]
    random = np.random.default_rng(1)
    index = cloud or np.repeat(random.choice([1, 1, 0.6, 0.25], days), 144)
    index = index * np.where(index < 1, random.uniform(0.5, 1.4, times.size), 1)
    ghi = pvlib.clearsky.haurwitz(zenith)["ghi"].to_numpy() * index
    parts = pvlib.irradiance.erbs(ghi, zenith.to_numpy(), times)
    table = pd.DataFrame({"ghi": ghi, "dhi": parts["dhi"], "dni": parts["dni"]}, times)
    return table.resample(step).mean().round(1)


def labels(table, zone="UTC", stamp="start"):
    share = {"start": 0, "middle": 0.5, "end": 1}[stamp]
    return (
        (table.index + share * (table.index[1] - table.index[0])).tz_convert(zone).tz_localize(None)
    )


def inspect(path, columns, place, header=True, **settings):
    pd.DataFrame({k: np.asarray(v) for k, v in columns.items()}).to_csv(
        path, index=False, header=header
    )
    return diffmap.inspect_records(records=path, **place, **settings)


def reads_as(path, proposal, truth):
    records = diffmap.read_study(
        records=path, step=None, elevation=0, **proposal.settings
    ).compute()
    for name in truth:
        found = readings(records, name)
        assert list(found.index) == list(truth.index.tz_localize(None))
        np.testing.assert_allclose(found, truth[name], rtol=1e-4)


@pytest.mark.parametrize(
    ("place", "zone", "stamp", "unit", "watts"),
    [
        (MADRID, "UTC", "end", "kJ/m2", 1 / 3.6),
        (MADRID, "+01:00", "middle", "W/m2", 1),
        ({"lat": 19.1, "lon": 72.9}, "+05:30", "start", "langley", 41840 / 3600),
        (SYDNEY, "+10:00", "end", "MJ/m2", 1e6 / 3600),
        (SYDNEY, "UTC", "start", "J/cm2", 1e4 / 3600),
    ],
)
def test_the_unit_and_the_clock(place, zone, stamp, unit, watts, tmp_path):
    truth = sky(place)[["ghi"]]
    columns = {"time": labels(truth, zone, stamp), "ghi": truth["ghi"] / watts}
    proposal = inspect(tmp_path / "a.csv", columns, place)
    assert (proposal.answers["units"].value, proposal.weak) == (unit, [])
    reads_as(tmp_path / "a.csv", proposal, truth)


@pytest.mark.parametrize("start", ["2021-03-10", "2021-10-15"])
@pytest.mark.parametrize("zone", ["Europe/Madrid", "+01:00"])
def test_daylight_saving(start, zone, tmp_path):
    truth = sky(MADRID, start)[["ghi"]]
    proposal = inspect(
        tmp_path / "a.csv", {"time": labels(truth, zone), "ghi": truth["ghi"]}, MADRID
    )
    assert ("follows daylight saving" in proposal.evidence("timezone")) == ("/" in zone)
    reads_as(tmp_path / "a.csv", proposal, truth)


@pytest.mark.parametrize("header", [True, False])
def test_columns_among_their_likes(header, tmp_path):
    truth = sky(MADRID, step="10min", days=12)
    ghi, times, clear = truth["ghi"], labels(truth), sky(MADRID, step="10min", days=12, cloud=1)
    columns = {
        **{"id": np.full(len(ghi), 7), "y": times.year, "j": times.day_of_year},
        **{"hm": times.hour * 100 + times.minute, "clear": clear["ghi"], "par": 2.1 * ghi},
        **{
            "max": 1.2 * ghi,
            "n": truth["dni"],
            "b": ghi - truth["dhi"],
            "g": ghi,
            "min": 0.85 * ghi,
        },
        **{"net": 0.7 * ghi - 70, "up": 0.2 * ghi, "d": truth["dhi"], "t": 15 + ghi / 80},
    }
    columns = {f"c{number}": values for number, values in enumerate(columns.values())}
    proposal = inspect(tmp_path / "a.csv", columns, MADRID, header)
    assert proposal.weak == ["stamp"]  # ten minutes are too few for the sun to tell
    reads_as(tmp_path / "a.csv", proposal, truth)


def test_reflected_light_is_not_taken_for_diffuse(tmp_path):
    truth = sky(MADRID)
    columns = {"time": labels(truth), "ghi": truth["ghi"], "x1": 0.2 * truth["ghi"]}
    assert "column" not in inspect(tmp_path / "a.csv", columns, MADRID).settings
    columns["x2"] = truth["dhi"]
    assert inspect(tmp_path / "a.csv", columns, MADRID).settings["column"] == {"dhi": "x2"}


def test_rows_of_several_quantities(tmp_path):
    truth = sky(MADRID)[["ghi"]]
    rows = truth.assign(tair=15 + truth["ghi"] / 80).set_index(labels(truth)).stack().reset_index()
    proposal = inspect(tmp_path / "a.csv", dict(zip("tpv", rows.T.values, strict=True)), MADRID)
    assert proposal.flags[-2:] == ["--where", "p=ghi"]
    reads_as(tmp_path / "a.csv", proposal, truth)


def test_dates_that_could_be_either_way_round(tmp_path):
    truth = sky(MADRID, days=10)[["ghi"]]
    columns = {"time": labels(truth).strftime("%m/%d/%Y %H:%M"), "ghi": truth["ghi"]}
    assert inspect(tmp_path / "a.csv", columns, MADRID).settings["date_order"] == "mdy"


def test_a_decimal_day_of_the_year(tmp_path):
    truth = sky(MADRID)[["ghi"]]
    times = labels(truth)
    days = np.round(times.day_of_year + times.hour / 24, 4)
    proposal = inspect(
        tmp_path / "a.csv", {"year": times.year, "doy": days, "x1": truth["ghi"]}, MADRID
    )
    reads_as(tmp_path / "a.csv", proposal, truth)


def test_the_minutes_of_hourly_stamps_are_kept(tmp_path):
    truth = sky(MADRID)[["ghi"]]
    parts = labels(truth, stamp="middle").strftime("%Y %m %d %H %M").str.split()
    columns = {f"c{n}": part for n, part in enumerate([*zip(*parts, strict=True), truth["ghi"]])}
    proposal = inspect(tmp_path / "a.csv", columns, MADRID)
    assert (proposal.settings["stamp"], proposal.settings["column"]["minute"]) == ("middle", "c4")


def test_a_file_without_radiation(tmp_path):
    truth = sky(MADRID)
    proposal = inspect(
        tmp_path / "a.csv", {"time": labels(truth), "x1": 9 + truth["ghi"] / 80}, MADRID
    )
    assert proposal.evidence("columns") == "Weak: No column behaves like GHI."


def test_a_dull_week_leaves_the_unit_in_doubt(tmp_path):
    truth = sky(MADRID, days=7, cloud=0.27)  # in W/m2, it has the level of a clear sky in J/cm2
    columns = {"time": labels(truth), "ghi": truth["ghi"]}
    assert "units" in inspect(tmp_path / "a.csv", columns, MADRID).weak


def test_what_is_stated_is_kept_and_doubted(tmp_path):
    truth = sky(MADRID)
    columns = {"time_start_utc": labels(truth, "+02:00"), "ghi (W/m2)": 3.6 * truth["ghi"]}
    proposal = inspect(tmp_path / "a.csv", columns, MADRID)
    assert (proposal.flags[4:], proposal.weak) == ([], ["units", "timezone", "stamp"])
    assert "would fit --units kJ/m2" in proposal.evidence("units")
    assert "They are late" in proposal.evidence("timezone")


def test_a_longitude_of_the_wrong_sign_is_doubted(tmp_path):
    truth = sky(DELHI)
    columns = {"time": labels(truth), "ghi": truth["ghi"]}
    assert "timezone" in inspect(tmp_path / "a.csv", columns, DELHI | {"lon": -77.2}).weak


def test_without_a_position_no_zone_is_proposed(tmp_path):
    truth = sky(SYDNEY)
    proposal = inspect(tmp_path / "a.csv", {"time": labels(truth), "x1": truth["ghi"]}, {})
    assert proposal.settings == {"units": "W/m2", "column": {"ghi": "x1"}}
    assert "--lat and --lon" in proposal.evidence("timezone")


def test_daily_rows(tmp_path):
    days = sky(MADRID, days=60, step="1D")
    columns = {"date": days.index.date, "ghi": days["ghi"] * 0.0864}
    proposal = inspect(tmp_path / "a.csv", columns, MADRID)
    assert (proposal.flags[4:], proposal.weak) == (
        ["--units", "MJ/m2", "--timezone", "+01:00"],
        ["timezone"],
    )


def test_the_flags_printed_read_the_file_and_a_refusal_carries_them(tmp_path, capsys):
    truth, path = sky(MADRID), tmp_path / "a.csv"
    columns = {
        "t": labels(truth, "+01:00", "end"),
        "x1": 3.6 * truth["ghi"],
        "x2": truth["dni"] * 0,
    }
    proposal = inspect(path, columns, MADRID)
    with pytest.raises(SystemExit, match="0"):
        main(["inspect", str(path), "--lat", "40.4", "--lon", "-3.7"])
    shown = yaml.safe_load(capsys.readouterr().out)
    keys = {"format", "columns", "units", "timezone", "stamp", "step"}
    assert keys <= shown.keys() and keys <= shown["evidence"].keys()
    assert (shown["step"], shown["flags"]) == (3600, proposal.flags)
    with pytest.raises(SystemExit, match="0"):
        main(
            ["split", str(path), *shown["flags"], "--model", "erbs", "-o", str(tmp_path / "o.csv")]
        )
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "o.csv")["ghi"].sum(), truth["ghi"].sum(), rtol=1e-3
    )
    for given in ({}, {"units": "kJ/m2", "timezone": "+01:00", "stamp": "end"}):
        with pytest.raises(
            DiffmapError, match=r"--units kJ/m2 --timezone.*--column ghi=x1\non this"
        ):
            diffmap.open_records(path, **MADRID, **given)


def test_the_services_samples_with_nothing_stated(data, tmp_path):
    assert {judge(case)[0] for case in service_cases(data, tmp_path)} == {"right"}
