"""Weather files of a simulated year, read back by pvlib and by SAM."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.export.weather.files import WeatherYear
from diffmap.export.weather.gaps import complete_weather, dew_point, relative_humidity

HOURS = np.arange(8760)
YEARS = np.array([2011, 2020, 2013, 2014, 2015, 2016, 2017, 2018, 2019, 2012, 2021, 2010])
PLACE = {"latitude": 26.9, "longitude": 70.9, "elevation": 230.0, "utc_offset": 5.5}
STARTS = pd.date_range("2001-01-01", periods=8760, freq="h", tz="+05:30")
DAILY = 25 - 8 * np.cos((HOURS % 24 - 3) * np.pi / 12)


@pytest.fixture(scope="module")
def year():
    """Clear days in a half-hour time zone, with February from a leap year."""
    place = pvlib.location.Location(PLACE["latitude"], PLACE["longitude"], altitude=230)
    sky = place.get_clearsky(STARTS + pd.Timedelta("30min"), "simplified_solis")
    fields = {name: sky[name].to_numpy() for name in ("ghi", "dhi", "dni")} | {
        "temperature": DAILY,
        "humidity": 60 - DAILY,
        "pressure": 980 + HOURS % 7 / 10,
        "wind_speed": 1.0 + HOURS % 5,
        "filled": HOURS < 24,
        "year": YEARS[STARTS.month - 1],
    }
    coords = {"hour": HOURS, "station": "007", "name": "Jaisalmer", **PLACE}
    return xr.Dataset({k: ("hour", v) for k, v in fields.items()}, coords, {"model": "erbs"})


def write(year, folder, **options):
    files = WeatherYear.of(year, title="A test", **options)
    files.write_sam(folder / "s.csv")
    files.write_epw(folder / "s.epw")
    return folder / "s.csv", folder / "s.epw"


@pytest.fixture(scope="module")
def files(year, tmp_path_factory):
    return write(year, tmp_path_factory.mktemp("weather"))


def test_pvlib_reads_the_epw_back_to_the_same_hours(year, files):
    read, place = pvlib.iotools.read_epw(files[1], coerce_year=2001)
    assert (read.index == STARTS).all()
    assert [place[key] for key in ("latitude", "longitude", "altitude", "TZ")] == [*PLACE.values()]
    for name in ("ghi", "dhi", "dni"):
        np.testing.assert_allclose(read[name], year[name], atol=0.5)
    np.testing.assert_allclose(read.temp_air, year.temperature, atol=0.051)
    np.testing.assert_allclose(read.atmospheric_pressure, 100 * year.pressure, atol=0.5)
    np.testing.assert_array_equal(read.wind_speed, year.wind_speed)
    assert read.ghi.corr(read.etr) > 0.995 and read.etrn.max() == pytest.approx(1408, abs=2)
    assert (read.liquid_precipitation_quantity == 99).all()  # the last of the 35 fields
    true_dates = pvlib.iotools.read_epw(files[1])[0].index
    assert (true_dates.year == year.year).all() and (true_dates.day == STARTS.day).all()


def test_sam_reads_the_same_numbers_from_both(year, files):
    reader = pytest.importorskip("PySAM.Wfreader")
    for path in files:
        model = reader.new()
        model.WeatherReader.file_name = str(path)
        model.execute()
        read = model.Outputs.export()
        assert [read[key] for key in ("lat", "lon", "elev", "tz")] == pytest.approx(
            [*PLACE.values()]
        )
        np.testing.assert_array_equal(read["hour"], HOURS % 24)
        pairs = {"beam": "dni", "diff": "dhi", "tdry": "temperature", "rhum": "humidity"}
        for theirs, ours in (pairs | {"pres": "pressure", "wspd": "wind_speed"}).items():
            np.testing.assert_allclose(read[theirs], year[ours], atol=0.5)


def test_sam_gives_the_same_yield_from_both(files):
    pvwatts = pytest.importorskip("PySAM.Pvwattsv8")
    yields = []
    for path in files:
        model = pvwatts.default("PVWattsNone")
        model.SolarResource.solar_resource_file = str(path)
        model.SystemDesign.array_type = 4  # two axes, which a shifted hour would hurt most
        model.execute()
        assert model.Outputs.ts_shift_hours == 0.5
        yields.append(model.Outputs.kwh_per_kw)
    assert 2200 < yields[0] < 3200
    assert yields[1] == pytest.approx(yields[0], rel=0.005)


@pytest.mark.slow
def test_sams_physical_trough_runs(files):
    model = pytest.importorskip("PySAM.TroughPhysical").default("PhysicalTroughNone")
    model.Weather.file_name = str(files[0])
    model.execute()
    assert 30 < model.Outputs.capacity_factor < 70


def test_both_files_say_what_is_filled_in(year, files, tmp_path):
    sunny = int((year.ghi[:24] > 0).sum())
    for path in files:
        for statement in (
            f"ghi recorded with {sunny} h filled in",
            "dni from GHI by the erbs model",
            "temperature recorded;",
            "dew point filled in: from temperature and humidity",
            "wind direction filled in: constant 0 degrees",
        ):
            assert statement in path.read_text()[:1500]
    for path in write(year, tmp_path, simulated=True):
        assert "(simulated data)" in path.read_text() and "recorded" not in path.read_text()


def test_a_name_stays_one_field_of_text(year, tmp_path):
    sam, epw = write(year.assign_coords(name='=SUM(A1,"2")\n臺南'), tmp_path)
    header = pd.read_csv(sam, nrows=1, dtype=str).iloc[0]
    assert (header["Location ID"], header["City"]) == ("007", "'=SUM(A1 2 ) 臺南")
    assert pvlib.iotools.read_epw(epw)[1]["latitude"] == 26.9


def test_a_year_with_holes_is_refused(year):
    with pytest.raises(InputError, match="8,760 hours"):
        WeatherYear.of(year.assign(dni=year.dni.where(year.hour > 0)), title="")


def test_dew_point_has_the_tabled_values():
    temperature, humidity = np.array([0.0, 20, 30]), np.array([100.0, 50, 80])
    dew = dew_point(temperature, humidity)
    np.testing.assert_allclose(dew, [0, 9.3, 26.2], atol=0.05)
    np.testing.assert_allclose(relative_humidity(temperature, dew), humidity)


def test_gaps_keep_the_daily_cycle_and_the_wind_turns_through_north():
    temperature, direction = DAILY.copy(), np.where(HOURS < 100, 350.0, 10)
    temperature[:100], temperature[500], direction[100] = np.nan, -999, np.nan
    hours = pd.DataFrame({"temperature": temperature, "wind_direction": direction})
    weather, origins = complete_weather(
        hours.assign(humidity=np.where(HOURS < 999, 9, np.nan)), 2000
    )
    np.testing.assert_allclose(weather.temperature, DAILY, atol=0.3)
    assert np.cos(np.radians(weather.wind_direction[100])) == pytest.approx(1)
    assert origins["temperature"] == "recorded with 101 h filled in"
    assert origins["humidity"] == "filled in: constant 50 %"
    assert weather.pressure[0] == pytest.approx(pvlib.atmosphere.alt2pres(2000) / 100, abs=0.1)
