"""Plain tables as people save them: the right reading, or a message with the cause and the fix."""

from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.records import open_records
from tests.records.samples import hourly, places, read, readings, write

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
NOON = pd.Timestamp("2021-03-14 12:00")


@pytest.mark.parametrize(
    "spell",
    [
        "{t:%Y-%m-%dT%H:%M:%S}.000Z",
        "{t:%Y-%m-%d-%H}",
        "{t:%Y%m%d%H}",
        "{t:%Y%m%d%H%M}",
        "{t:%Y%m%d:%H%M}",
        "{t.day}/{t.month}/{t.year} {t.hour}:00",
        "{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}",
        "{t:%d/%m/%y %H:%M}",
        "{t:%y/%m/%d %H:%M}",
        "{t:%d-%b-%y %H:%M}",
        '"{t:%a, %B %d, %Y %H:%M}"',
        "{t.day}. März {t.year} {t:%H.%M}",
        "{t.year}年{t.month}月{t.day}日 {t.hour}時",
        "{t:%Y-%m-%d %H:%M} UTC",
        "{serial:.6f}",
        "{unix}",
        "{unix}000",
        "{unix}000000",
        "{unix}000000000",
    ],
)
def test_spellings_of_a_stamp(spell, tmp_path):
    times = pd.date_range(NOON, periods=40, freq="h")
    cells = (
        spell.format(t=t, unix=int(t.timestamp()), serial=t.timestamp() / 86400 + 25569)
        for t in times
    )
    text = "time,ghi\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells))
    found = readings(read(write(tmp_path / "a.csv", text)))
    assert list(found.items()) == list(zip(times, range(40), strict=True))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Month,Day,Hour,Minute", "{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
        ("YEAR,DOY,HHMM", "{t.year},{t.day_of_year},{t.hour}{t:%M}"),
        ("date,hour", "{t:%Y-%m-%d},{decimal}"),
        ("date,time", "{t:%Y-%m-%d},{fraction:.7f}"),
        ("id,hour,time", "{n},{t.hour},{t}"),
        ("", "{t}"),
    ],
)
def test_time_in_several_columns(header, row, tmp_path):
    times = pd.date_range(NOON, periods=80, freq="30min")
    lines = [
        row.format(t=t, n=n, decimal=(h := t.hour + t.minute / 60), fraction=h / 24) + f",{n}"
        for n, t in enumerate(times)
    ]
    found = readings(read(write(tmp_path / "a.csv", "\n".join([f"{header},GHI", *lines]))))
    assert list(found.items()) == list(zip(times, range(80), strict=True))


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_parquet_times_in_any_unit(unit, tmp_path):
    times = pd.date_range("2021-03-14 20:00", periods=5, freq="h", tz="Asia/Taipei", unit=unit)
    pd.DataFrame({"ghi": [1.5, 2, None, 4, 5]}, times.rename("time")).to_parquet(tmp_path / "a.pq")
    found = readings(read(tmp_path / "a.pq", timezone=None))
    assert (found.index[0], found.tolist()) == (NOON, [1.5, 2, 4, 5])


@pytest.mark.parametrize("midnight", ["2020-02-28,24:00", "2020-02-29,00:00", "2020-02-28,00:00"])
def test_the_last_hour_stays_in_its_day_however_midnight_is_written(midnight, tmp_path):
    text = (
        f"date,time,ghi\n2020-02-28,22:00,1\n2020-02-28,23:00,2\n{midnight},3\n2020-02-29,01:00,4"
    )
    found = readings(read(write(tmp_path / "a.csv", text), stamp="end"))
    assert found["2020-02-28"].tolist() == [1, 2, 3]


def test_a_row_a_day_with_a_column_an_hour(tmp_path):
    header = "station;date;" + ";".join(f"H{hour:02}" for hour in range(1, 25))
    rows = [
        f"{s};2021-03-{d};" + ";".join(str(h + d) for h in range(24))
        for s in "ab"
        for d in (14, 15)
    ]
    path = write(tmp_path / "a.csv", "\n".join([header, *rows]))
    assert readings(read(path, stations=places("a", "b"), stamp="end"), station=1)[NOON] == 26


def test_daily_totals_lie_on_the_local_day(tmp_path):
    path = write(tmp_path / "a.csv", "Date,GHI (MJ/m2)\n2021-03-14,8.64\n2021-03-15,17.28\n")
    records = read(path, units=None, stamp=None, timezone="+08:00")
    assert records.attrs["step"] == 86400
    assert readings(records).to_dict() == {
        pd.Timestamp("2021-03-13 16:00"): pytest.approx(100),
        pd.Timestamp("2021-03-14 16:00"): pytest.approx(200),
    }


@pytest.mark.parametrize(
    ("header", "watts"),
    [
        ("ghi_wm2", 36),
        ("Global radiation [kJ m-2]", 10),
        ("GHI (J/cm²)", 100),
        ("全天空日射量（MJ/㎡）", 10_000),
        ("GHI (0.01 MJ/m2)", 100),
        ("GHI (kWh/m2/day)", 1500),
    ],
)
def test_headers_state_units_zone_and_stamp(header, watts, tmp_path):
    path = write(
        tmp_path / "a.csv", hourly("2021-03-14 21:00", [36] * 3, f"Time end (UTC+8),{header}")
    )
    found = readings(open_records(path, lat=1, lon=2))
    assert (found.index[0], found.iloc[0]) == (NOON, pytest.approx(watts))


def test_nothing_is_guessed(tmp_path):
    path = write(tmp_path / "a.csv", hourly())
    with pytest.raises(InputError, match=r"a\.csv does not state.*--units.*--timezone.*--stamp"):
        open_records(path, lat=1, lon=2)
    either = write(tmp_path / "b.csv", "time,ghi\n03/04/2021 10:00,1\n03/04/2021 11:00,2\n")
    with pytest.raises(InputError, match=r"03/04/2021.*--date-order"):
        read(either)
    assert readings(read(either, date_order="mdy")).index[0].month == 3


def test_a_flag_overrides_a_header_aloud(tmp_path):
    path = write(tmp_path / "a.csv", hourly(header="time,ghi (W/m2)"))
    with pytest.warns(DiffmapWarning, match="--units J/cm2 was applied, although the file states"):
        assert readings(read(path, units="J/cm2")).iloc[0] == pytest.approx(10 / 0.36)


AUTUMN = "time_utc,ghi\n" + "".join(f"2021-10-31 0{h}:00,{n}\n" for n, h in enumerate("012234"))


def test_daylight_saving_is_resolved_from_the_order_of_the_rows(tmp_path):
    path = write(tmp_path / "a.csv", AUTUMN.replace("_utc", ""))
    records = read(path, timezone="Europe/Berlin")
    assert records["ghi"].values.tolist() == [[0, 1, 2, 3, 4, 5]]
    assert records["time"][0] == np.datetime64("2021-10-30T22:00")
    assert records["utc_offset"].item() == 1


def test_end_stamps_by_the_clock_that_ran_at_the_start(tmp_path):
    text = "time,ghi\n" + "".join(f"2021-10-31 0{h}:00,{n}\n" for n, h in enumerate("123345"))
    records = read(write(tmp_path / "a.csv", text), timezone="Europe/Berlin", stamp="end")
    assert records["ghi"].values.tolist() == [[0, 1, 2, 3, 4, 5]]


def test_daylight_saving_in_a_column_labelled_utc_names_the_rows(tmp_path):
    with pytest.raises(InputError, match=r"\(line 4\).*\(line 5\).*daylight saving.*--timezone"):
        read(write(tmp_path / "a.csv", AUTUMN), timezone=None)


def test_standard_time_under_a_zone_with_daylight_saving_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"skipped 2021-03-28 02:00 \(line 4\)"):
        read(write(tmp_path / "a.csv", hourly("2021-03-28")), timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "987,25", ",5"], [1234.5, 987.25, 0.5]),
        (["1,234.5", "987.25", "1,000"], [1234.5, 987.25, 1000]),
        (["1 234,5", "−1,5", "１２"], [1234.5, -1.5, 12]),
        (["1.234", "0.512", "2"], [1.234, 0.512, 2]),
        (["5", "-999,0", "#N/A", "9999", "X", "6"], [5, 6]),
    ],
)
def test_spellings_of_a_number(cells, expected, tmp_path):
    text = "time;ghi\n" + "".join(f"2021-03-14 0{n}:00;{cell}\n" for n, cell in enumerate(cells))
    np.testing.assert_allclose(readings(read(write(tmp_path / "a.csv", text))), expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2021-03-14 05:00", "2021-03-34 05:00", r"line 7: '2021-03-34 05:00' is not a date"),
        ("2021-03-14 05:00", "", "line 7: the row has no time"),
        ("2021-03-14 05:00", "9999-03-14 05:00", r"9999-03-14 05:00 \(line 7\).*1850-2100"),
        (",60\n", ",60,5\n", "line 7: the row has 3 cells and the header 2"),
        (",60\n", ',"60\n', "line 7: a quotation mark is not closed"),
        ("0\n", "0 W\n", r"line 2: column 'ghi': '10 W' and 47 more"),
        ("time,ghi", "time,temperature", "no column is known as ghi.*--column ghi=NAME"),
        ("2021-03-15", "2021-03-14", "--column station=NAME"),
    ],
)
def test_a_fault_is_named(old, new, message, tmp_path):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(write(tmp_path / "a.csv", hourly().replace(old, new)))


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_could_set_off_thousands_is_refused(mark, tmp_path):
    text = f"time;ghi\n2021-03-14 10:00;987\n2021-03-14 11:00;1{mark}234\n"
    with pytest.raises(InputError, match=r"line 3.*decimals or thousands"):
        read(write(tmp_path / "a.csv", text))


@pytest.mark.parametrize(
    ("old", "new", "message", "count"),
    [
        (",60\n", ",broken\n", "such as 'broken' on line 7", 47),
        (",480\n", ",480\nTotal,11760\n", r"line 50 \('Total'\)", 48),
        (",60\n", ",60\n2021-03-14 05:10,7\n", r"05:10 \(line 8\), fall between", 48),
        (
            ",60\n",
            ",60\n2021-03-14 05:00,7\n",
            r"repeated, such as .*\(line 7\) and .*\(line 8\)",
            48,
        ),
        ("2021-03-15 23", "2091-03-15 23", r"years between.*\(line 49\)", 48),
    ],
)
def test_nothing_is_left_out_in_silence(old, new, message, count, tmp_path):
    with pytest.warns(DiffmapWarning, match=message):
        assert readings(read(write(tmp_path / "a.csv", hourly().replace(old, new)))).size == count


def test_a_row_that_lacks_a_cell_is_reported(tmp_path):
    path = write(
        tmp_path / "a.csv", hourly(values=["3,1,80", "2,80", "3,3,80"], header="time,t,ghi,rh")
    )
    with pytest.warns(DiffmapWarning, match="line 3, have fewer cells"):
        read(path)


@pytest.mark.parametrize(
    "row", ["{a:%Y-%m-%d},{a:%H:%M}-{b:%H:%M}", "{a:%Y-%m-%dT%H:%M:%S}.0/{b:%Y-%m-%dT%H:%M:%S}.0,"]
)
def test_a_span_is_not_an_offset_and_needs_no_stamp(row, tmp_path):
    starts = pd.date_range("2021-03-14 08:00", periods=6, freq="h")
    rows = [row.format(a=start, b=start + pd.Timedelta("1h")) + ",1" for start in starts]
    path = write(tmp_path / "a.csv", "\n".join(["date,hour,ghi", *rows]))
    assert list(readings(read(path, stamp=None)).index) == list(starts)


def test_the_zone_given_chooses_between_a_local_and_a_utc_column(tmp_path):
    rows = [f"2021-03-14 {hour}:00,{hour}" for hour in (12, 13)]
    path = write(tmp_path / "a.csv", hourly("2021-03-14 20:00", rows, "time_local,time_utc,ghi"))
    for zone in (None, "UTC", "+08:00"):
        assert readings(read(path, timezone=zone))[NOON] == 12


def test_an_unknown_column_is_not_taken_for_ghi_in_silence(tmp_path):
    with pytest.warns(DiffmapWarning, match="--column ghi=Wert"):
        read(write(tmp_path / "a.csv", hourly(header="Zeitangabe,Wert")))


def test_dates_that_a_spreadsheet_turned_round_are_refused(tmp_path):
    days = pd.date_range("2021-01-01", "2021-03-31")
    rows = (f"{day:{'%m/%d/%Y' if day.day <= 12 else '%d/%m/%Y'}},100\n" for day in days)
    with pytest.raises(InputError, match=r"2021-01-13.*line 14.*exchanged"):
        read(write(tmp_path / "a.csv", "date,ghi\n" + "".join(rows)))


def test_nines_are_codes_only_where_they_cannot_be_readings(tmp_path):
    path = write(tmp_path / "a.csv", hourly(values=[99.9, 999.9, -9, 2]))
    assert readings(read(path)).size == 4
    assert readings(read(path, units="MJ/m2")).size == 1
    assert readings(read(write(path, hourly(values=[999.9, 5] * 20)))).size == 20


def test_a_logger_that_changed_its_step(tmp_path):
    later = hourly("2021-03-17 00:10", [60] * 120, "", "10min")
    path = write(tmp_path / "a.csv", hourly("2021-03-14 01:00", [360] * 72) + later)
    with pytest.warns(DiffmapWarning, match="from 60 to 10 minutes"):
        found = readings(read(path, units="kJ/m2", stamp="end", step=3600))
    np.testing.assert_allclose(found, np.full(92, 100), rtol=1e-6)


def test_a_loggers_four_header_rows_and_weather(tmp_path):
    top = '"TOA5","mast","CR1000"\n"TIMESTAMP","RECORD","SlrW_Avg","AirTemp","WS"\n'
    top += '"TS","RN","W/m^2","Deg F","knots"\n"","","Avg","Avg","Avg"'
    path = write(
        tmp_path / "a.dat",
        hourly(values=["1,500,212,10", "2,400,50,20"], header=top).replace("212", "32"),
    )
    records = read(path, units=None, stamp=None, weather=True).isel(station=0)
    assert records["ghi"].values.tolist() == [500, 400]
    np.testing.assert_allclose(records["temperature"], [0, 10], atol=1e-4)
    np.testing.assert_allclose(records["wind_speed"], [5.144, 10.288], rtol=1e-3)


def test_columns_set_by_spaces_under_comments_that_place_the_station(tmp_path):
    text = "# Latitude: 23.5\n# Longitude: 46,6 W\n"
    text += "date  hour   Rs\n20210314  12   5\n20210314  13  15\n"
    records = read(write(tmp_path / "a.txt", text), lat=None, lon=None, columns={"ghi": "rs"})
    assert (records["latitude"].item(), records["longitude"].item()) == (23.5, -46.6)
    assert readings(records)[NOON] == 5


def test_a_workbook_with_a_sheet_a_station(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported from the archive"])
    for station in ("north", "south"):
        sheet = book.create_sheet(station)
        sheet.append(["Date", "Time", "GHI"])
        for hour in range(24):
            sheet.append([datetime(2021, 3, 14), time(hour), hour + 0.5 * len(book.worksheets)])
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(DiffmapWarning, match="Skipped as holding no records.*sheet 'Sheet'"):
        records = read(tmp_path / "a.xlsx", stations=places("north", "south"))
    assert records["ghi"].sel(time=NOON).values.tolist() == [13, 13.5]


def test_two_columns_that_could_be_ghi(tmp_path):
    path = write(
        tmp_path / "a.csv", hourly(values=["1,2"] * 3, header="time,GHI (raw),GHI (fixed)")
    )
    with pytest.raises(InputError, match="could both be ghi"):
        read(path)
    assert readings(read(path, columns={"ghi": "GHI (fixed)"})).tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    "option",
    [
        {"units": "lux"},
        {"timezone": "Mars/Olympus"},
        {"stamp": "ending"},
        {"format": "kmni"},
        {"date_order": "dd"},
        {"encoding": "morse"},
        {"columns": {"sun": "a"}},
        {"years": (2021, 2019)},
        {"step": 7000},
        {"lon": None},
    ],
)
def test_a_wrong_option_is_refused_before_any_file_is_read(option):
    with pytest.raises(SettingsError):
        read("absent.csv", **option)
