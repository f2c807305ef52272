"""Each format on a small file of its shape, and on real files against pvlib or the sun."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.records.samples import places, readings, write
from tests.support import middle_zenith

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")

CODIS = ",WD,GloblRad\n2020-02-28-23,V,X\n2020-02-28-24,70,0.36\n2020-02-29-01,...,0.72\n"
KNMI = """# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 380         5.762       50.906      114.30      Maastricht
# STN,YYYYMMDD,   HH,    T,    Q,    P,    Y

  380,20200228,   15,  -12,     ,10100,    0
  380,20200228,   16,  105,   36,10100,    0
  380,20200228,   17,  105,   72,10100,    0
"""
INMET = """ESTAÇÃO:;SÃO PAULO
CODIGO (WMO):;A701
LATITUDE:;-23,49
LONGITUDE:;-46,62
ALTITUDE:;785,64
DATA (YYYY-MM-DD);HORA (UTC);RADIACAO GLOBAL (KJ/m²);
2020-02-28;15:00;-9999;
2020-02-28;16:00;360,0;
2020-02-28;17:00;720;
"""


@pytest.mark.parametrize(
    ("name", "text", "station", "options"),
    [
        ("467410台南(2020).csv", CODIS, "467410", {"lat": 23, "lon": 120}),
        ("a.txt", KNMI, "380", {}),
        ("a.txt", KNMI.replace("  ", " "), "380", {}),
        ("a.CSV", INMET, "A701", {}),
    ],
    ids=["codis", "knmi", "knmi resaved", "inmet"],
)
def test_a_national_format_needs_no_flags(name, text, station, options, tmp_path):
    records = open_records(write(tmp_path / name, text, "latin-1"), weather=True, **options)
    assert records["station"].item() == station
    assert readings(records).to_dict() == {
        pd.Timestamp("2020-02-28 15:00"): pytest.approx(100),
        pd.Timestamp("2020-02-28 16:00"): pytest.approx(200),
    }


def test_knmi_weather_is_in_tenths_and_its_pressure_at_sea_level(tmp_path):
    records = open_records(write(tmp_path / "a.txt", KNMI), weather=True).isel(station=0)
    np.testing.assert_allclose(records["temperature"], [-1.2, 10.5, 10.5], rtol=1e-6)
    at_station = 1010 * pvlib.atmosphere.alt2pres(114.3) / 101325
    np.testing.assert_allclose(records["pressure"], at_station, atol=0.2)
    assert (records["name"], records["latitude"]) == ("Maastricht", 50.906)


def test_flags_meant_for_plain_tables_spare_a_known_format(tmp_path):
    path = write(tmp_path / "a.txt", KNMI)
    with pytest.warns(DiffmapWarning, match="--units W/m2 was not applied"):
        assert readings(open_records(path, units="W/m2")).iloc[0] == pytest.approx(100)
    with pytest.warns(DiffmapWarning, match="--units W/m2 was applied"):
        assert readings(open_records(path, units="W/m2", format="knmi")).iloc[0] == 36


def test_solar_hours_that_drift_across_the_half_hour_keep_their_true_starts(tmp_path):
    ends = pd.date_range("2020-03-01 00:27", periods=7, freq="61min")
    rows = "".join(f"  44;{end:%Y%m%d%H:%M};  18.0;  36.0;eor\n" for end in ends)
    path = write(tmp_path / "a.txt", "STATIONS_ID;MESS_DATUM;FD_LBERG;FG_LBERG;eor\n" + rows)
    records = open_records(path, stations=places("44")).compute()
    assert records.sizes["time"] == 7
    assert list(readings(records, "dhi").index) == list(ends - pd.Timedelta("59min 30s"))
    assert records["diffuse_measured"].item()


def test_a_typical_year_is_the_same_as_epw_tmy3_and_nsrdb(tmp_path):
    starts = pd.date_range("1990-01-01", periods=8760, freq="h")
    years = [1988, 1996, 2000, 1985] * 3  # February is from a leap year
    rows = [(years[t.month - 1], t.month, t.day, t.hour, n % 900) for n, t in enumerate(starts)]
    epw = "LOCATION,X,-,-,-,123,23,120,8,5\nDESIGN CONDITIONS,0\n" + "-\n" * 5 + "-," * 34 + "-\n"
    epw += "".join(f"{y},{m},{d},{h + 1},60,?{',0' * 7},{v}{',0' * 21}\n" for y, m, d, h, v in rows)
    tmy3 = '123,"X, Y",-,8,23,120,5\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DHI (W/m^2)\n'
    tmy3 += "".join(f"{m:02}/{d:02}/{y},{h + 1:02}:00,{v},0\n" for y, m, d, h, v in rows)
    nsrdb = "Source,Latitude,Longitude,Time Zone,Elevation\nx,23,120,8,5.5\n"
    nsrdb += "Year,Month,Day,Hour,Minute,GHI,DHI\n"
    nsrdb += "".join(f"{y},{m},{d},{h},30,{v},0\n" for y, m, d, h, v in rows)
    sam = re.sub(r"(?m)^((?:\w+,){4})(?:30|Minute),", r"\1", nsrdb)
    for name, text in {"a.epw": epw, "b.csv": tmy3, "c.csv": nsrdb, "d.csv": sam}.items():
        records = open_records(write(tmp_path / name, text)).compute()
        assert records.indexes["time"].equals(starts - pd.Timedelta(hours=8)), name
        assert (records["ghi"][0] == np.arange(8760) % 900).all(), name
        assert not records["diffuse_measured"].item()


@pytest.fixture
def cf():
    ends = pd.date_range("2021-03-14 01:00", periods=4, freq="h")
    flux = {"standard_name": "surface_downwelling_shortwave_flux_in_air", "units": "W m-2"}
    return xr.Dataset(
        {
            "rsds": (("t", "site"), np.arange(8.0).reshape(4, 2), flux),
            "tas": (
                ("t", "site"),
                np.full((4, 2), 293.15),
                {"standard_name": "air_temperature", "units": "K"},
            ),
            "edges": (("t", "two"), np.column_stack([ends - pd.Timedelta(hours=1), ends])),
            "wigos": ("site", np.array([b"007", b"008"]), {"cf_role": "timeseries_id"}),
        },
        {"t": ("t", ends, {"bounds": "edges"}), "lat": ("site", [1, 2]), "lon": ("site", [3, 359])},
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_cf_time_series(name, cf, tmp_path, monkeypatch):
    monkeypatch.setattr("diffmap.records.formats.cf._PIECE_VALUES", 4)
    (cf.to_netcdf if name == "a.nc" else cf.to_zarr)(tmp_path / name)
    records = open_records(tmp_path, weather=True).compute()
    assert records["time"][0] == np.datetime64("2021-03-14T00:00")
    assert records["ghi"].sel(station="008").values.tolist() == [1, 3, 5, 7]
    assert records["longitude"].values.tolist() == [3, -1]
    np.testing.assert_allclose(records["temperature"], 20, atol=1e-4)


def test_netcdf_without_bounds_needs_a_stamp(cf, tmp_path):
    cf["t"].attrs = {}
    cf.drop_vars("edges").isel(site=0).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="--stamp"):
        open_records(tmp_path / "a.nc")
    assert readings(open_records(tmp_path / "a.nc", stamp="end"))["2021-03-14 01:00"] == 2


def test_taiwans_two_archives_differ_in_168_hours(data):
    records = open_records(data / "taiwan/records", stations=data / "taiwan/stations_zh.csv")
    assert records.sizes["station"] == 31
    assert records["conflicts"].sum() == 168
    # The row 2019-01-01-10 of Banqiao has 0.49 MJ/m2.
    assert records["ghi"].loc["466880", "2019-01-01 01:00"].values == pytest.approx(0.49 / 0.0036)


def test_knmi_against_pandas(data):
    path = data / "netherlands/records/uurgeg_323_2011-2020.zip"
    table = pd.read_csv(path, skiprows=31, skipinitialspace=True, usecols=["YYYYMMDD", "HH", "Q"])
    starts = pd.to_datetime(table["YYYYMMDD"].astype(str)) + pd.to_timedelta(table["HH"] - 1, "h")
    expected = (table["Q"].set_axis(starts) / 0.36).dropna()
    found = readings(open_records(path, stations=data / "netherlands/stations.csv"))
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_inmets_own_files_agree_with_the_wide_table(data):
    own = open_records(data / "brazil/inmet").compute()
    with pytest.warns(DiffmapWarning, match="Skipped 590 station"):
        wide = open_records(
            data / "brazil/ghi_wide.csv.gz",
            stations=own.coords.to_dataset().drop_dims("time").reset_coords().to_dataframe(),
            units="kJ/m2",
        )
    np.testing.assert_allclose(wide["ghi"].sel(time=own["time"]), own["ghi"], rtol=1e-6)


def test_arkonas_42_years_match_their_own_zenith_column(data):
    path = data / "formats/stundenwerte_ST_00183_row.zip"
    with zipfile.ZipFile(path) as archive:
        product = archive.read(next(n for n in archive.namelist() if n.startswith("produkt")))
    table = pd.read_csv(io.BytesIO(product), sep=";", usecols=["MESS_DATUM", "ZENIT"])
    records = open_records(path).compute()
    assert records.sizes["time"] == (42 * 365 + 10) * 24
    ends = pd.to_datetime(table["MESS_DATUM"], format="%Y%m%d%H:%M").to_numpy()
    rows = records.indexes["time"].get_indexer(ends - np.timedelta64(1, "h"), "nearest")
    assert np.abs(middle_zenith(sun_of(records))[0, rows] - table["ZENIT"]).max() < 0.1


@pytest.mark.parametrize(
    ("name", "reader", "zenith", "tolerance"),
    [
        ("surfrad-slv16001.dat", "read_surfrad", "solar_zenith", 0.06),
        ("abq19056.dat", "read_solrad", "solar_zenith", 0.1),
        ("test_read_psm4.csv", "read_nsrdb_psm4", "solar_zenith", 0.06),
    ],
)
def test_intervals_are_centred_on_the_files_own_zenith(name, reader, zenith, tolerance, data):
    frame, _ = getattr(pvlib.iotools, reader)(data / "formats" / name)
    records = open_records(data / "formats" / name).compute()
    np.testing.assert_allclose(records["dni"][0], frame["dni"], rtol=1e-6)
    high = frame[zenith].to_numpy() < 80  # lower, the files add refraction
    assert np.abs(middle_zenith(sun_of(records))[0] - frame[zenith])[high].mean() < tolerance


@pytest.mark.parametrize(
    ("name", "station", "start", "size", "measured"),
    [
        ("qiq0124.dat.gz", "qiq", "2024-01-01 00:00", 44640, True),
        ("produkt_st_stunde_Potsdam.txt", "03987", "2022-12-31 23:00", 8760, True),
        ("NLD_Amsterdam062400_IWEC.epw", "062400", "1989-12-31 23:00", 8760, False),
        ("burlington_tmy3_layout.csv", "burlington_tmy3_layout", "2021-01-01 05:00", 8760, False),
    ],
)
def test_real_files_put_their_light_in_the_daytime(name, station, start, size, measured, data):
    records = open_records(data / "formats" / name).compute()
    assert (records["station"].item(), records["diffuse_measured"].item()) == (station, measured)
    assert (records["time"].values[0], records.sizes["time"]) == (pd.Timestamp(start), size)
    ghi, sun = records["ghi"].fillna(0).values, sun_of(records)
    assert abs((ghi * sun.solar_time).sum() / ghi.sum() - 12) < 0.15


def test_plain_tables_of_measured_diffuse(data):
    records = open_records(data / "diffuse", stations=data / "diffuse/stations.csv", units="W/m2")
    assert records["diffuse_measured"].values.tolist() == [True] * 13
    potsdam = open_records(data / "formats/produkt_st_stunde_Potsdam.txt")
    ours, theirs = readings(records.sel(station=["pot"])), readings(potsdam)
    assert list(ours.index + pd.Timedelta("30s")) == list(theirs.index)
    np.testing.assert_allclose(ours, theirs, atol=0.06)


def test_minutes_averaged_match_the_providers_hours(data):
    place = {"lat": 55.79, "lon": 12.53, "units": "W/m2"}
    hours = readings(open_records(data / "diffuse/dtu.csv.gz", **place))
    minutes = open_records(data / "formats/dtu_2016_06.csv.gz", stamp="end", step=3600, **place)
    difference = (readings(minutes) - hours).dropna().abs()
    assert difference.size > 700
    assert difference.quantile(0.95) < 0.1
