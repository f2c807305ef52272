"""Tables that no one has described: facts above the header, no header, and picked rows."""

import numpy as np
import pandas as pd
import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records, read_stations
from diffmap.records.parse.units import find_unit, parse_unit
from tests.records.samples import hourly, places, read, readings, write

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
NOON = pd.Timestamp("2021-03-14 12:00")
DAYLIGHT = np.maximum(0, 800 * np.sin(np.pi * (np.arange(96) % 24 - 6) / 12)).round(1)


@pytest.mark.parametrize(
    "top",
    [
        "Latitude: 23.5\nLongitude: -46.6\nElevation: 497.0 m a.s.l.\nTime zone: UTC+08:00\n"
        "Units: kJ/m2\nTimestamps mark the end of the hour",
        "# Location: Lat 23.5 N  Lon 46.6 W  Alt 497 m\n# Made at 10:00 UTC, server time\n"
        "# Times are in GMT+8, hour ending\n# ghi: global radiation (kJ/m2)\n# par: light (W/m2)",
        "Latitude,23.5,Longitude,-46.6\nheight,497,m\nTZ,8\nUnit,kJ m-2\nStamp,period ending",
        "latitude,longitude,elevation,timezone\n23.5,-46.6,497,Asia/Taipei\n\n"
        "Hourly global radiation in kJ/m² at the end of each interval",
        "LATITUDE: 23.500 * LONGITUDE: -46.600 * ELEVATION: 497.0 m * Fuseau horaire: +08:00\n"
        "Unité : kJ/m2\nHour ending",
    ],
)
def test_facts_above_the_header_need_no_flag(top, tmp_path):
    text = hourly("2021-03-14 21:00", [360] * 3, f"{top}\ntime,ghi")
    records = open_records(write(tmp_path / "a.csv", text)).compute()
    place = [records[name].item() for name in ("latitude", "longitude", "elevation")]
    assert place == [23.5, -46.6, 497]
    assert readings(records)[:1].to_dict() == {NOON: pytest.approx(100)}


@pytest.mark.parametrize(
    ("top", "flag"),
    [
        ("Download time: 2022-01-01 10:00 UTC", "timezone"),
        ("Local time: UTC+1 in winter, UTC+2 in summer", "timezone"),
        ("Time zone: CET, with daylight saving", "timezone"),
        ("Start of period: 2021-03-14", "stamp"),
        ("Global radiation sensor, sensitivity 10 uV/(W/m2)", "units"),
        ("Longwave radiation in W/m2", "units"),
    ],
)
def test_a_line_about_something_else_states_nothing(top, flag, tmp_path):
    path = write(tmp_path / "a.csv", hourly(header=f"{top}\ntime,ghi"))
    with pytest.raises(InputError, match=f"does not state.*--{flag}"):
        read(path, **{flag: None})


def test_a_flag_prevails_over_the_lines_above(tmp_path):
    path = write(tmp_path / "a.csv", hourly("2021-03-14 12:00", header="Time zone: -7\ntime,ghi"))
    with pytest.warns(DiffmapWarning, match="--timezone UTC was applied"):
        assert readings(read(path)).index[0] == NOON


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        ("MST", 5),
        ("Hour (PST)", 4),
        ("時刻(JST)", 21),
        ("time +05:00", 17),
        ("Time (Europe/Oslo)", 13),
    ],
)
def test_a_zone_in_a_columns_name(name, hour, tmp_path):
    text = f"date,{name},ghi\n2021-03-14,{hour}:00,1\n2021-03-14,{hour + 1}:00,2\n"
    assert readings(read(write(tmp_path / "a.csv", text), timezone=None)).index[0] == NOON


@pytest.mark.parametrize(
    ("header", "stamp", "encoding"),
    [
        ("Horodatage;Rayonnement global horaire (W/m²);Température", "14/03/2021 {}h00", "cp1252"),
        ("日時;水平面全天日射量(W/㎡);気温(℃)", "2021年3月14日 {}時", "cp932"),
        ("일시;일사량(W/m2);기온(°C)", "2021년 3월 14일 {}시", "cp949"),
    ],
)
def test_french_japanese_and_korean(header, stamp, encoding, tmp_path):
    text = f"{header}\n{stamp.format(12)};500;7\n{stamp.format(13)};400;8\n"
    records = read(write(tmp_path / "a.csv", text, encoding), units=None, weather=True)
    assert (readings(records)[NOON], readings(records, "temperature")[NOON]) == (500, 7)


@pytest.mark.parametrize(
    ("row", "columns"),
    [
        ("{t:%Y-%m-%d %H:%M},7,{n}", {"ghi": "#3"}),
        ("940 {t:%Y%m%d %H%M}   -1.5 C {n}", {"date": "#2", "hour": "#3", "ghi": "#6"}),
        (
            "30;{t.year};{t.day_of_year};{minute};{n},0;N/S",
            {"year": "#2", "day_of_year": "#3", "minute": "#4", "ghi": "#5"},
        ),
        (
            "A\t{t:%y}\t{t.month}\t{t.day}\t{t.hour}\t{n}",
            {"year": "#2", "month": "#3", "day": "#4", "hour": "#5", "ghi": "#6"},
        ),
    ],
)
@pytest.mark.parametrize("title", ["", "Mast at the airport\nDate: spring\n"])
def test_a_file_without_a_header(row, columns, title, tmp_path):
    times = pd.date_range(NOON, periods=50, freq="h")
    rows = (row.format(t=t, n=n, minute=60 * t.hour) for n, t in enumerate(times))
    path = write(tmp_path / "a.txt", title + "\n".join(rows))
    assert list(readings(read(path, columns=columns)).items()) == list(
        zip(times, range(50), strict=True)
    )
    with pytest.raises(InputError, match="no header row"):
        read(path)


def test_four_digits_are_hours_and_minutes_even_just_after_midnight(tmp_path):
    text = "date,hour,ghi\n" + "".join(f"2021-03-14,00{minute},1\n" for minute in (10, 15, 20))
    assert readings(read(write(tmp_path / "a.csv", text))).index.minute.tolist() == [10, 15, 20]


def test_minutes_of_arc_that_were_rounded_up_to_60(tmp_path):
    path = write(tmp_path / "s.csv", "id,lat,lon\na,46°60',8°31'\n")
    assert read_stations(path)["latitude"].item() == 47


def test_a_number_picks_one_of_two_columns_of_a_name(tmp_path):
    path = write(tmp_path / "a.csv", hourly(values=["1,2"] * 3, header="time,ghi,ghi"))
    assert readings(read(path, columns={"ghi": "#3"})).tolist() == [2, 2, 2]


TIDY = "time,what,version,value\n" + "".join(
    f"2021-03-14 {hour}:00,{what},{version},{value}\n"
    for hour in (12, 13)
    for what, version, value in [("GLO", 0, 1), ("GLO", 1.0, hour), ("sky", 1, "3 oktas")]
)


def test_where_picks_rows_before_their_cells_are_judged(tmp_path):
    path = write(tmp_path / "a.csv", TIDY)
    found = read(path, columns={"ghi": "value"}, where={"what": "glo", "version": ["1", "2"]})
    assert readings(found).tolist() == [12, 13]


@pytest.mark.parametrize(
    ("where", "message"),
    [({"wat": "GLO"}, "no column 'wat'.*what"), ({"what": "G"}, "no row has what=G.*GLO, sky")],
)
def test_a_where_that_fits_nothing_lists_what_there_is(where, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "a.csv", TIDY), columns={"ghi": "value"}, where=where)


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        ("langley", 41840 / 3600),
        ("Ly/day", 41840 / 86400),
        ("cal/cm2/min", 41840 / 60),
        ("W s m-2", 1 / 3600),
        ("MJ/m*m", 1e6 / 3600),
        ("W/m**2", 1),
        ("W/sq.m", 1),
        ("kWhr/m^2", 1000),
        ("watts per square metre", 1),
        ("J/cm sq.", 1e4 / 3600),
    ],
)
def test_spellings_of_a_unit(text, watts):
    assert parse_unit(text).to_watts(3600) == pytest.approx(watts)


def test_a_station_named_langley_is_no_unit():
    assert find_unit("Langley") is None


def test_a_loggers_row_of_units_with_exponents(tmp_path):
    top = "TIMESTAMP,SW_IN,PPFD,WS\nTS,W m^-2,umol m-2 s-1,m s-1\n,Avg,Avg,Avg"
    path = write(tmp_path / "a.dat", hourly(values=["500,900,2"] * 3, header=top))
    assert readings(read(path, units=None, columns={"ghi": "SW_IN"})).tolist() == [500] * 3


def test_the_likely_column_heads_a_long_list(tmp_path):
    names = [*(f"T{n} (degC)" for n in range(40)), "SW_IN (W m-2)"]
    text = hourly(values=[",".join("1" * 41)] * 3, header=",".join(["time", *names]))
    with pytest.raises(InputError, match=r"--column ghi=NAME, from: SW_IN \(W m-2\), "):
        read(write(tmp_path / "a.csv", text))


def test_a_column_that_may_be_diffuse_is_named(tmp_path):
    header = "time,ghi,SW_DIF,wind direction"
    with pytest.warns(DiffmapWarning, match="'SW_DIF' was not used.*--column dhi=NAME"):
        read(write(tmp_path / "a.csv", hourly(values=["3,2,1"] * 3, header=header)))


@pytest.mark.parametrize("kind", ["running total", "running mean"])
@pytest.mark.parametrize("reset", [0, 16])
def test_accumulated_values_are_named_as_such(kind, reset, tmp_path):
    days = pd.Series(DAYLIGHT).groupby((np.arange(96) - reset) // 24)
    values = days.cumsum() / ((np.arange(96) - reset) % 24 + 1 if kind == "running mean" else 1)
    with pytest.raises(InputError, match=f"look accumulated: like a {kind}"):
        read(write(tmp_path / "a.csv", hourly(values=values.round(1))), units=None)


@pytest.mark.parametrize("name", ["accumulated", "running_mean"])
def test_the_accumulated_samples(name, data):
    with pytest.raises(InputError, match="look accumulated"):
        read(data / "services/made" / f"{name}.csv", units=None)


def test_a_night_offset_is_not_taken_for_a_total(tmp_path):
    assert readings(read(write(tmp_path / "a.csv", hourly(values=DAYLIGHT + 30)))).size == 96


@pytest.mark.parametrize(
    "total", ["Total,,{}", "Total,Total,{}", "2021-03-14,Total,{}", "Total,{}"]
)
@pytest.mark.parametrize("day", ["2021-03-14", "20210314"])
def test_a_total_under_a_date_and_an_hour(total, day, tmp_path):
    rows = [f"{day},{hour},{hour}" for hour in range(24)]
    path = write(tmp_path / "a.csv", "\n".join(["date,hour,ghi", *rows, total.format(276)]))
    with pytest.warns(DiffmapWarning, match="line 26"):
        assert readings(read(path)).tolist() == list(range(24))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["北京", "上海"], "gbk"),
        (["拉萨", "成都", "武汉"], "gbk"),
        (["臺北", "花蓮", "恆春"], "cp950"),
        (["札幌", "那覇"], "cp932"),
        (["서울", "부산", "대전"], "cp949"),
    ],
)
def test_short_names_in_a_legacy_code_page(names, encoding, tmp_path):
    text = places(*"abc"[: len(names)]).assign(name=names).to_csv(index=False)
    assert read_stations(write(tmp_path / "s.csv", text, encoding))["name"].tolist() == names
