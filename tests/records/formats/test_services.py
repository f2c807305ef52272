"""Each service's products on simulated files, and on real ones against sums made with pandas."""

import io
import re
import shlex
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pvlib import iotools

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records, read_stations, write_zarr
from diffmap.records.formats import BUILT_IN
from diffmap.solar import sun_of
from tests.records.formats import simulated
from tests.records.formats.simulated import DAILY, FINER, HOURLY, STATION_LISTS
from tests.records.samples import places, readings, write

pytestmark = [
    pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning"),
    pytest.mark.filterwarnings("ignore:.*flags as bad or suspect"),
]

WITHOUT_A_ZONE = ("bom", "esmap", "fluxnet", "toa5")
MODELLED = ("cams", "nasapower", "openmeteo", "pvgis", "solargis")


def opened(label, sample, folder, **options):
    name, text = sample
    if label.startswith(WITHOUT_A_ZONE):
        options["timezone"] = "+01:00"
    return open_records(write(folder / name, text), lat=45, lon=15, **options).compute()


@pytest.mark.parametrize(
    ("label", "sample"), [*HOURLY.items(), *FINER.items()], ids=[*HOURLY, *FINER]
)
def test_a_product_needs_no_flags(label, sample, tmp_path):
    records = opened(label, sample, tmp_path)
    ghi, step = readings(records), records.attrs["step"]
    assert (step == 3600) == (sample in HOURLY.values())
    np.testing.assert_allclose(ghi, [100, 200], rtol=1e-3)
    seconds = (ghi.index - pd.Timestamp("2020-06-13 10:00")).total_seconds()
    np.testing.assert_allclose(seconds, [0, step], atol=30 * ("solar time" in label))
    has_diffuse = bool(re.search(r"(?i)dif|dhi|hsx|ods0|gd\(|N/S", sample[1]))
    assert ("dhi" in records) == has_diffuse
    if has_diffuse:
        np.testing.assert_allclose(readings(records, "dhi"), [50, 100], rtol=1e-3)
    assert records["modelled"].item() == label.startswith(MODELLED)
    assert records["diffuse_measured"].item() == (has_diffuse and not label.startswith(MODELLED))


@pytest.mark.parametrize("label", DAILY)
def test_a_daily_product_keeps_its_dates(label, tmp_path):
    records = opened(label, DAILY[label], tmp_path)
    assert records.sizes["station"] == 1
    ghi = readings(records)
    np.testing.assert_allclose(ghi, [100, 200], rtol=1e-3)
    assert (ghi.index + pd.Timedelta(hours=12)).day.tolist() == [13, 14]


def test_a_stamp_flag_does_not_move_days_in_silence(tmp_path):
    with pytest.warns(DiffmapWarning, match="--stamp end was not applied"):
        kept = opened("meteoswiss", DAILY["meteoswiss"], tmp_path, stamp="end")
    assert kept.indexes["time"][0] == pd.Timestamp("2020-06-13")
    plain = "a.csv", DAILY["meteoswiss"][1].replace("gre000d0", "ghi (W/m2)")
    with pytest.warns(DiffmapWarning, match="2020-06-13 00:00 .* was read as the day before"):
        opened("plain", plain, tmp_path, stamp="end", timezone="UTC")


def test_a_loggers_days_that_lost_their_midnight_are_doubted(tmp_path):
    name, text = DAILY["toa5"]
    with pytest.warns(DiffmapWarning, match="these rows have only dates"):
        opened("toa5", (name, text.replace(" 00:00:00", "")), tmp_path)


def test_flags_prevail_over_a_description(tmp_path):
    with pytest.warns(DiffmapWarning, match=r"--timezone \+01:00 was applied"):
        records = opened("meteoswiss", FINER["meteoswiss"], tmp_path, timezone="+01:00")
    assert records.indexes["time"][0] == pd.Timestamp("2020-06-13 09:00")


def test_another_column_of_time_does_not_inherit_the_stamp(tmp_path):
    columns = {"time": "TIMESTAMP_END", "ghi": "SW_IN_F", "dhi": "SW_DIF"}
    records = opened("fluxnet", HOURLY["fluxnet filled"], tmp_path, columns=columns, units="W/m2")
    assert records.indexes["time"][0] == pd.Timestamp("2020-06-13 10:00")


def test_a_file_brought_to_another_step_is_read_by_its_flags(tmp_path):
    text = "station,time,strahl\n1,2020-06-13 10:00,100\n1,2020-06-13 11:00,200\n"
    flags = {"units": "W/m2", "timezone": "UTC", "stamp": "end"}
    records = opened("", ("a.csv", text), tmp_path, columns={"ghi": "strahl"}, **flags)
    assert readings(records).tolist() == [100, 200]
    text = FINER["meteoswiss"][1].replace("10:20", "11:10")
    assert opened("", ("b.csv", text), tmp_path, **flags).attrs["step"] == 3600


def test_a_flag_on_the_irradiance_spares_the_weather(tmp_path):
    name, text = HOURLY["uscrn"]
    text = text.replace("31.6 -9999.0 -9999.0 -9999.0", "31.6 2.0 2.5 3.0")
    records = opened("", (name, text), tmp_path, weather=True)
    assert readings(records, "temperature").tolist() == [2.5] * 3


def test_a_column_that_may_hold_dni_is_named(tmp_path):
    name, text = HOURLY["fluxnet filled"]
    with pytest.warns(DiffmapWarning, match="'SW_DIR' was not used. If it holds DNI"):
        opened("fluxnet", (name, text.replace("SW_IN_POT", "SW_DIR")), tmp_path)


def test_rows_are_chosen_in_a_described_format_too(tmp_path):
    text = "STN,YYYYMMDD,HH,Q\n1,20200613,11,36\n1,20200613,12,72\n2,20200613,11,10\n"
    assert opened("", ("a.txt", text), tmp_path, where={"STN": "1"})["station"].item() == "1"


def test_rows_that_line_up_are_checked_as_others_are(tmp_path):
    text = "STN,YYYYMMDD,HH,Q\n" + "".join(f" 1,20200613,{hour},36\n" for hour in range(10, 15))
    with pytest.warns(DiffmapWarning, match="such as 'xx' on line 4"):
        assert readings(opened("", ("a.txt", text.replace("12,36", "12,xx")), tmp_path)).size == 4
    with pytest.raises(InputError, match="line 4: '20201313 12' is not a date"):
        opened("", ("b.txt", text.replace("0613,12", "1313,12")), tmp_path)


def test_flagged_readings_are_reported(tmp_path):
    with pytest.warns(DiffmapWarning, match="readings that SMHI flags"):
        opened("smhi", HOURLY["smhi"], tmp_path)


def test_a_station_is_where_it_stood_at_the_time(tmp_path):
    text = simulated.SMHI.replace("2020-06-13;11", "2015-09-13;10:00:00;5;G\n2015-09-13;11")
    path = write(
        tmp_path / "a.csv",
        text.replace("\n2020-06-13;12", "\n2020-06-13;11:00:00;5;G\n2020-06-13;12"),
    )
    for years, place in {None: (55.2, 94), (2015, 2015): (55.1, 30)}.items():
        records = open_records(path, years=years)
        assert (records["latitude"].item(), records["elevation"].item()) == place


def test_dates_that_a_spreadsheet_turned_round_are_not_misread(tmp_path):
    header = "station_abbr;reference_timestamp;gre000d0\n"
    as_given = header + simulated.rows("BAS;0{}.06.2020;9", [1], [2], [3])
    assert opened("", ("a.csv", as_given), tmp_path).sizes["time"] == 3
    turned = header + simulated.rows("BAS;06/0{}/2020;9", [1], [2], [3])
    with pytest.raises(InputError, match="--date-order"):
        opened("", ("b.csv", turned), tmp_path)


@pytest.mark.parametrize(
    ("label", "old", "new", "message"),
    [
        ("pvgis components", "Slope: 0", "Slope: 30", "tilted"),
        ("meteofrance", "1031001", "97418110", "--timezone"),
        ("smhi", "Global Irradians", "Lufttemperatur", "another parameter"),
    ],
)
def test_what_a_format_cannot_settle_is_refused(label, old, new, message, tmp_path):
    name, text = HOURLY[label]
    with pytest.raises(InputError, match=message):
        opened(label, (name, text.replace(old, new)), tmp_path)


def test_sondas_files_of_flags_are_not_records(tmp_path):
    with pytest.raises(InputError):
        opened("sonda", ("BRB2006ED_DQC.csv", FINER["sonda with dates"][1]), tmp_path)


def test_places_in_one_download_are_stations(tmp_path):
    text = "location_id," + simulated.OPEN_METEO_TOP.replace("\n52", "\n0,52").strip()
    text += (
        "\n1,48.5,2.5,NaN,7200,Europe/Paris,CEST\n\nlocation_id,time,shortwave_radiation (W/m²)\n"
    )
    text += simulated.rows("{},2020-06-13T{}:00,{}", (0, 13, 1), (0, 14, 2), (1, 13, 3), (1, 14, 4))
    records = open_records(write(tmp_path / "eu.csv", text))
    assert records["latitude"].to_series().to_dict() == {"eu-0": 52.5, "eu-1": 48.5}
    with pytest.raises(InputError, match="clocks of their own"):
        open_records(write(tmp_path / "a.csv", text.replace("NaN,7200", "NaN,3600")))


def test_a_modelled_source_stays_so_in_a_store(tmp_path):
    write_zarr(opened("", HOURLY["openmeteo"], tmp_path), tmp_path / "a.zarr")
    for options in ({}, {"lat": 1, "lon": 2}):
        records = open_records(tmp_path / "a.zarr", stamp="start", **options)
        assert records["modelled"].item() and not records["diffuse_measured"].item()


@pytest.mark.parametrize("label", STATION_LISTS)
def test_a_providers_station_list(label, tmp_path):
    station, text = STATION_LISTS[label]
    table = read_stations(write(tmp_path / "list.txt", text))
    assert table.index.tolist() == [station]
    assert table.iloc[0].tolist()[1:] == [47.5, 137.5, 316]


def test_a_list_beside_the_records_places_them(tmp_path):
    folder = tmp_path / "data [2020]"
    write(folder / "ame_master_2024.csv", STATION_LISTS["jma"][1], "cp932")
    write(folder / "data.csv", HOURLY["jma"][1], "cp932")
    assert open_records(folder)["latitude"].item() == 47.5


def test_a_station_table_may_still_go_by_the_files_name(tmp_path):
    path = write(tmp_path / "lund_2020.csv", simulated.SMHI)
    table = places("lund", "other").assign(latitude=55.2, longitude=13.2)
    assert open_records(path, stations=table)["station"].item() == "lund"


@pytest.mark.parametrize(("label", "stated"), [("smhi", "53445"), ("jma", "東京")])
def test_flags_for_a_plain_table_keep_its_station(label, stated, tmp_path):
    path = write(tmp_path / "north" / "mast_7b_2020.csv", HOURLY[label][1])

    def station(**options):
        return open_records(path, **options)["station"].item()

    def table(*ids):
        return places(*ids).assign(latitude=55.2, longitude=13.2)

    assert station(lat=55, lon=13) == stated
    assert station(lat=55, lon=13, stamp="end") == "mast_7b"
    for ids in (["only"], ["north", "south"], ["7b", "8b"], [stated, "7b"]):
        assert station(stations=table(*ids), stamp="end") == ids[0]
    with pytest.raises(InputError, match="None of the records' stations"):
        station(stations=table("only"))


def test_columns_that_a_format_does_not_know_keep_the_place_and_the_modelled_mark(tmp_path):
    flags = {"columns": {"ghi": "GLO2"}, "units": "J/cm2", "timezone": "UTC", "stamp": "end"}
    path = write(tmp_path / HOURLY["meteofrance"][0], HOURLY["meteofrance"][1])
    assert open_records(path, **flags)["latitude"].item() == open_records(path)["latitude"].item()
    flags = {"columns": {"ghi": "BHI"}, "units": "Wh/m2", "timezone": "UTC"}
    assert opened("", HOURLY["cams solar time"], tmp_path, **flags)["modelled"].item()


def test_flags_do_not_join_stations_whose_files_share_a_name(tmp_path):
    write(tmp_path / "a/data.csv", simulated.SMHI)
    write(tmp_path / "b/data.csv", simulated.SMHI.replace("53445", "53446"))
    assert open_records(tmp_path, stamp="end").indexes["station"].tolist() == ["53445", "53446"]


def test_each_cell_of_a_region_is_a_station(tmp_path):
    top = simulated.POWER_TOP.format("LST", "MJ/m^2/day")
    text = re.sub("Latitude.*", "Regional", top) + "LAT,LON,YEAR,MO,DY,ALLSKY_SFC_SW_DWN\n"
    cells = [(-15.5, 13, 8.64), (-14.5, 13, 17.28), (-15.5, 14, 8.64), (-14.5, 14, 17.28)]
    text += simulated.rows("31.5,{},2020,6,{},{}", *cells)
    records = open_records(write(tmp_path / "a.csv", text))
    assert records["longitude"].to_series().to_dict() == {"31.5_-14.5": -14.5, "31.5_-15.5": -15.5}
    np.testing.assert_allclose(records["ghi"], [[200, 200], [100, 100]], rtol=1e-6)


def test_sonda_places_its_station_above_the_header(tmp_path):
    text = "BRB,Brasília ,lat:-15.6,lon:-47.7,alt:1023,SONDA Network,,\n" + FINER["sonda"][1]
    records = open_records(write(tmp_path / "a.dat", text))
    place = [records[name].item() for name in ("station", "latitude", "longitude", "elevation")]
    assert place == ["BRB", -15.6, -47.7, 1023]


def test_uscrns_lines_of_null_bytes_are_left_out(tmp_path):
    name, text = HOURLY["uscrn"]
    first, rest = text.split("\n", 1)
    text = f"{first}\n{chr(0) * 80}\n{chr(0) * 40}{first[30:]}\n{rest}"
    with pytest.warns(DiffmapWarning, match=r"2 line\(s\) that start with null bytes"):
        assert readings(opened("", (name, text), tmp_path)).tolist() == [100, 200]


def test_the_manual_lists_every_format():
    manual = (Path(__file__).parents[3] / "docs/records.md").read_text(encoding="utf-8")
    assert [name for name in BUILT_IN if f"`{name}`" not in manual] == ["table"]


def day_of(records, day):
    """Wh/m2 in each interval whose middle lies in a UTC day."""
    ghi, step = readings(records), records.attrs["step"]
    ghi.index += pd.Timedelta(seconds=step / 2)
    return ghi[day:day] * step / 3600


def test_every_real_file_gives_its_days_total_and_peak(data):
    expected = pd.read_csv(data / "services/expected.csv")
    assert len(expected) > 20
    for row in expected.itertuples():
        listed = row.position_in_file == "yes" or row.file.startswith(("meteoswiss", "meteofrance"))
        options = {} if listed else {"lat": row.latitude, "lon": row.longitude}
        if row.file.startswith(("fluxnet", "toa5")):
            options["timezone"] = row.time_zone
        if row.file.startswith("toa5"):  # it has two pyranometers
            options["columns"] = {"ghi": "SW_IN_M1_1_1_Avg"}
        records = open_records(data / "services" / row.file, **options).compute()
        day, step = day_of(records, row.day), records.attrs["step"]
        assert day.sum() / 1000 == pytest.approx(row.ghi_kwh_m2, rel=2e-3), row.file
        assert step == 86400 or day.groupby(day.index.hour).mean().idxmax() == row.peak_hour_utc
        assert ("dhi" in records) == (row.has_dhi == "yes"), row.file
        assert ("dni" in records) == row.file.startswith(
            ("cams", "midas", "pang", "pvgis", "sonda")
        )
        place = records["latitude"].item(), records["longitude"].item()
        assert place == pytest.approx((row.latitude, row.longitude), abs=1e-3), row.file


def test_the_flags_that_a_plain_table_needed_give_the_same(data, recwarn):
    expected = pd.read_csv(data / "services/expected.csv")
    for row in expected[expected["flags_needed_today"] != "unreadable"].itertuples():
        words = shlex.split(row.flags_needed_today)
        flags = list(zip(words[::2], words[1::2], strict=True))
        options = {flag[2:]: value for flag, value in flags if flag != "--column"}
        options["columns"] = dict(value.split("=") for flag, value in flags if flag == "--column")
        path = data / "services" / row.file
        records = open_records(path, lat=row.latitude, lon=row.longitude, **options)
        if row.file.startswith(("bom", "fluxnet", "meteireann", "meteofrance", "smhi")):
            assert records["station"].item() == path.stem
        assert day_of(records, row.day).sum() / 1000 == pytest.approx(row.ghi_kwh_m2, 2e-3), (
            row.file
        )


def test_pvlib_reads_the_same_minutes(data):
    (cams,), (midc,) = data.glob("services/cams/*"), data.glob("services/midc/*")
    pairs = [
        (readings(open_records(cams), "dni"), iotools.read_cams(cams)[0]["dni"]),
        (
            readings(open_records(midc, lat=40, lon=-105)).shift(freq="min"),  # stamped at the end
            iotools.read_midc(midc)["Global PSP [W/m^2]"],
        ),
    ]
    for ours, theirs in pairs:
        assert list(ours.index) == list(theirs.index.tz_convert(None))
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize(
    ("pattern", "header", "column", "step"),
    [
        ("dwd/produkt_zehn*", "STATIONS_ID", "GS_10", 600),
        ("dwd/tageswerte*", "STATIONS_ID", "FG_STRAHL", 86400),
        ("knmi/etmgeg*", "# STN", "Q", 86400),
    ],
)
def test_other_products_of_dwd_and_knmi_against_pandas(pattern, header, column, step, data):
    (path,) = data.glob(f"services/{pattern}")
    inside = f"zip://produkt*::{path}" if path.suffix == ".zip" else path
    with fsspec.open_files(str(inside), "rt", compression="infer", encoding="latin-1")[0] as stream:
        text = stream.read()
    text = text[text.rindex(header) :].replace(";", ",").replace(" ", "")
    joules = pd.read_csv(io.StringIO(text), na_values=-999)[column].dropna() * 1e4
    records = open_records(path, lat=50, lon=8)
    assert records.attrs["step"] == step
    np.testing.assert_allclose(readings(records), joules / step, rtol=1e-6)


def solar_noon(records):
    ghi = records["ghi"].fillna(0).values
    return (ghi * sun_of(records).solar_time).sum() / ghi.sum()


def test_pvgis_gives_one_series_as_csv_and_as_epw(data):
    csv, epw = (open_records(path).compute() for path in sorted(data.glob("services/pvgis/*")))
    xr.testing.assert_identical(csv, epw)
    assert epw["station"].item().startswith("tmy_45")
    assert epw.indexes["time"][11] + pd.Timedelta("30min") == pd.Timestamp("2006-06-01 11:10:34")
    assert solar_noon(epw) == pytest.approx(12, abs=0.15)


def test_codis_downloads_and_the_older_archive(data):
    days = open_records(data / "services/made/codis_day", lat=25, lon=121.5)
    assert (days["station"].item(), days.sizes["time"]) == ("466920", 48)
    assert readings(days)["2020-01-01 03:00"] == pytest.approx(594.4, abs=0.1)
    year = open_records(data / "services/made/466920_2005.csv", lat=25, lon=121.5, weather=True)
    first = year.isel(station=0, time=0).compute()
    assert (first["temperature"], first["dew_point"]) == pytest.approx((20.1, 11.3))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_an_hour_that_noaa_flags_is_missing(data):
    records = open_records(data / "services/made/surfrad_flagged.dat", step=3600).compute()
    assert records["ghi"][0].sel(time="2016-01-01 19:00").isnull()
    assert records["ghi"][0].sel(time="2016-01-01 18:00") > 500


def test_sams_dialects(data):
    made = data / "services/made"
    assert open_records(made / "nsrdb_empty_tz.csv")["utc_offset"].item() == -7
    spaced = open_records(made / "sam_spaces.csv", weather=True).compute()
    assert spaced.indexes["time"][0] == pd.Timestamp("2012-01-01 08:00")  # hours run 1-24
    assert solar_noon(spaced) == pytest.approx(12, abs=0.2)
    assert spaced["temperature"][0, 0] == pytest.approx(9.3513)
    with pytest.raises(InputError, match="line 748: column 'Day': month 2 has no day 32"):
        open_records(made / "sam_day_of_year.csv")


def test_joules_written_as_watt_seconds(data):
    assert readings(open_records(data / "services/made/cf_Ws.nc")).max() == pytest.approx(
        594.4, 1e-3
    )


def test_jmas_stations_side_by_side(data):
    path = data / "services/made/jma_two_stations.csv"
    records = open_records(path, stations=places("1", "2").assign(name=["東京", "大阪"]))
    assert (records["ghi"].max("time").values * 0.0036).round(2).tolist() == pytest.approx(
        [3.52, 1.96], 0.3
    )
