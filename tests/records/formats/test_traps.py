"""Files whose plain reading is a plausible wrong one, or a refusal for the wrong reason."""

import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

import diffmap
from diffmap.core.errors import InputError, SettingsError
from diffmap.records import limits, open_records
from tests.records.samples import hourly, read, readings, write

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n20,80,5,{},x\n\ntime,{}"


def kwh(records, day):
    """A day's total by the records' own clock."""
    ghi, step = readings(records), records.attrs["step"]
    ghi.index += pd.Timedelta(hours=records["utc_offset"].item(), seconds=step / 2)
    return ghi[day:day].sum() * step / 3.6e6


@pytest.mark.parametrize(
    ("offset", "first", "step", "start"),
    [
        (19800, "11:00", "h", "05:00"),
        (20700, "11:00", "h", "05:00"),
        (-12600, "11:00", "h", "13:00"),
        (19800, "11:30", "h", "05:00"),
        (19800, "11:00", "15min", "05:15"),
    ],
)
def test_open_meteos_hours_are_whole_hours_of_utc(offset, first, step, start, tmp_path):
    header = OPEN_METEO.format(offset, "shortwave_radiation (W/m²)")
    path = write(tmp_path / "a.csv", hourly(f"2021-03-14 {first}", [1, 2, 3], header, step))
    assert readings(open_records(path)).index[0] == pd.Timestamp(f"2021-03-14 {start}")


def test_the_beam_alone_is_not_taken_for_ghi(tmp_path):
    sunny = np.arange(480) // 24 % 3 > 0
    beam = (700 * np.sin(np.pi * (np.arange(480) % 24 - 6) / 12).clip(0) ** 1.5 * sunny).round()
    values = ["NaN"] * 48 + list(beam)
    text = hourly(values=values, header=OPEN_METEO.format(18000, "direct_radiation (W/m²)"))
    with pytest.raises(InputError, match="has no GHI"):
        diffmap.inspect_records(records=write(tmp_path / "a.csv", text))
    text = re.sub(r"(?m)^(2021.*)", r"\1,7", text).replace("²)", "²),wind (m/s)")
    with pytest.raises(InputError, match=r"no column is known as ghi.*direct_radiation") as error:
        open_records(write(tmp_path / "b.csv", text.replace("utc_offset_seconds", "offset")))
    assert "ghi=direct" not in str(error.value)


def test_daymets_radiation_is_a_mean_over_the_daylight(tmp_path):
    top = "Latitude: 40 Longitude: -90\nDaymet Software Version 4.0\n"
    text = top + "year,yday,dayl (s),srad (W/m^2)\n2017,1,43200,400\n2017,2,21600,400\n"
    assert readings(open_records(write(tmp_path / "a.csv", text))).tolist() == [200, 100]
    with pytest.raises(InputError, match=r"lacks their length \(dayl\)"):
        open_records(write(tmp_path / "b.csv", text.replace("dayl", "vp")))


def test_a_missing_code_that_is_also_a_temperature(tmp_path):
    cells = [(1, -8.5), (-9, -9), (3, -9.5), (4, 20), (5, -9), (6, 21)]
    text = "#Solargis\nDate;Time;GHI;flagR;TEMP\n"
    text += "".join(f"14.03.2021;1{n}:00;{ghi};1;{t}\n" for n, (ghi, t) in enumerate(cells))
    records = read(write(tmp_path / "a.csv", text), weather=True)
    assert readings(records).tolist() == [1, 3, 4, 5, 6]
    assert readings(records, "temperature").tolist() == [-8.5, -9, -9.5, 20, 21]


def test_a_humidity_of_0_is_a_gap(tmp_path):
    path = write(tmp_path / "a.csv", hourly(values=["1,70", "1,0", "1,2"], header="time,ghi,rh"))
    assert readings(read(path, weather=True), "humidity").tolist() == [70, 2]


@pytest.mark.parametrize(
    ("top", "row", "columns"),
    [
        ("Daily sun totals\nSaved by the office", "{:%Y-%m-%d},{}", {"ghi": "#2"}),
        ("Date and GHI as the office saved them", "{:%Y-%m-%d %H:%M},{}", {"ghi": "#2"}),
        ("The mast of the service in the north\nwhen,pyr", "{:%Y-%m-%d %H:%M},{}", {"ghi": "pyr"}),
        ("tz = 0\nfields = timestamp ISWR\n[DATA]", "{:%Y-%m-%dT%H:%M} {}", {"ghi": "ISWR"}),
        ("Daily weather data:\nYear-DOY Srad", "{:%Y-%j} {}", {"ghi": "Srad"}),
    ],
)
def test_the_rows_decide_the_separator_and_the_header(top, row, columns, tmp_path):
    days = pd.date_range("2020-12-29", periods=5)
    text = "\n".join([top, *(row.format(day, n + 0.5) for n, day in enumerate(days))])
    found = readings(read(write(tmp_path / "a.txt", text), columns=columns))
    assert found.to_dict() == dict(zip(days, np.arange(5) + 0.5, strict=True))


def test_json_is_read_if_it_is_a_list_of_rows(tmp_path):
    rows = [{"time": f"2021-03-14T1{n}:00", "ghi": ghi} for n, ghi in enumerate([1.5, None, 3])]
    assert readings(read(write(tmp_path / "a.json", json.dumps(rows)))).tolist() == [1.5, 3]
    with pytest.raises(InputError, match="is JSON, but not a list of rows"):
        read(write(tmp_path / "b.json", json.dumps({"data": rows})))


def test_a_pattern_that_never_ends_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PATTERN_SECONDS", 0.05)
    path = write(tmp_path / "a.csv", hourly(header="a" * 80 + "!\ntime,ghi"))
    slow = {"recognise": "^(a|aa)+$", "columns": {"ghi": "ghi"}}
    with pytest.raises(SettingsError, match=r"\(a\|aa\).* limit of 0.05 s"):
        read(path, formats={"slow": slow})


@pytest.mark.parametrize("latitude", [-35, 5, 50])
def test_daily_ghi_is_told_from_wind_by_its_seasons(latitude, tmp_path):
    """The sky is simulated, and the wind is scaled so that its level passes for MJ/m2."""
    hours = pd.date_range("2021-01-01 00:30", periods=8760, freq="h")
    zenith = pvlib.solarposition.ephemeris(hours, latitude, 0)["zenith"]
    clear = pvlib.clearsky.haurwitz(zenith)["ghi"].resample("D").sum() * 0.0036
    random = np.random.default_rng(1)
    wind = random.gamma(4, size=365)
    wind *= 1 / np.quantile((wind / clear)[clear > 0.35 * clear.max()], 0.98)
    table = pd.DataFrame({"a": wind, "b": 0.9 * clear * random.beta(2, 0.8, 365)}).round(2)
    table.to_csv(tmp_path / "a.csv", index_label="date")
    proposal = diffmap.inspect_records(records=tmp_path / "a.csv", lat=latitude, lon=0)
    assert (proposal.settings["column"], proposal.settings["units"]) == ({"ghi": "b"}, "MJ/m2")


@pytest.mark.parametrize(
    ("name", "place", "day", "total"),
    [
        ("faults/tables/daymet.csv", {}, "2017-06-15", 7.259),
        ("faults/tables/title_with_spaces.csv", {}, "2021-06-15", 7.75),
        ("faults/tables/tahtela.smet", {}, "2023-03-08", 1.971),
        ("faults/tables/cotton2013.wth", {"lat": 33.07, "lon": -112}, "2013-06-15", 7.553),
        ("faults/tables/davis_ar_downld02.txt", {"lat": -38.9, "lon": -68}, "2014-09-04", 0.397),
        ("korea/api_108_2020.csv", {"lat": 37.57, "lon": 126.97}, "2020-01-01", 4.53 / 3.6),
    ],
)
def test_a_sample_read_as_inspect_proposes(name, place, day, total, data):
    settings = diffmap.inspect_records(records=data / name, **place).settings
    records = diffmap.read_study(records=data / name, step=None, elevation=0, **settings).compute()
    assert kwh(records, day) == pytest.approx(total, abs=2e-3)


def test_samples_against_another_reader(data):
    folder = data / "faults/tables"
    india, gmt = (folder / f"openmeteo_{name}.csv" for name in ("kolkata_zone", "gmt_control"))
    assert readings(open_records(india)).equals(readings(open_records(gmt)))

    semicolons = open_records(folder / "tmy3_semicolons.csv")
    theirs, about = pvlib.iotools.read_tmy3(
        data / "formats/burlington_tmy3_layout.csv", encoding="latin-1"
    )
    assert readings(semicolons).tolist() == theirs["ghi"].tolist()
    assert semicolons["longitude"].item() == about["longitude"]

    path = folder / "SRML-day-EUPO1801.txt"
    ours = readings(open_records(path, lat=44, lon=-123, timezone="-08:00"))
    theirs = pvlib.iotools.read_srml(str(path))["ghi_0"].dropna().tz_convert(None)
    assert ours.to_dict() == theirs.to_dict()

    joules = pd.read_json(folder / "paquetobs.json")["ray_glo01"].sum()
    ours = readings(open_records(folder / "paquetobs.json"))
    assert ours.sum() * 360 == pytest.approx(joules, rel=1e-5)
