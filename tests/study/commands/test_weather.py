"""`diffmap weather`, from records to files."""

import shutil

import numpy as np
import pandas as pd
import pvlib
import pytest

from diffmap import DiffmapWarning, InputError, SettingsError, open_maps, quality, run_study
from diffmap.cli import main
from diffmap.export.csv import read_table
from diffmap.mapping.layers.shading import with_shade
from diffmap.records.dataset import scan
from diffmap.study.commands.weather import write_weather
from diffmap.study.config.catalog import load_study
from diffmap.study.config.study import Study
from diffmap.study.places import source_years
from diffmap.study.places.typical_years import map_climates, place_years
from tests.study.network import write_network
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")


def test_files_hold_the_records_in_local_standard_time(tmp_path, capsys):
    records = make_records([(23.0, 120.2, 10.0)], start="2020-12-31T16", days=365)
    random = np.random.default_rng(0)
    ghi = records.ghi[0] * random.uniform(0.4, 1.5, 365).repeat(24) * random.uniform(0.9, 1, 8760)
    temperature = (20 + random.normal(size=8760)).round(1)
    table = {"station": "../x", "time": records.time, "ghi": ghi, "temperature": temperature}
    pd.DataFrame(table).to_csv(tmp_path / "records.csv", index=False)
    flags = "--lat 23 --lon 120.2 --elevation 10 --units W/m2 --timezone UTC --stamp start"
    out = tmp_path / "deep" / "out"
    with pytest.raises(SystemExit, match="0"):
        main(
            ["weather", "--records", str(tmp_path / "records.csv"), "-o", str(out), *flags.split()]
        )

    (row,) = read_table(out / "tables/weather.csv").itertuples()
    assert row.station == "../x" and list(out.parent.iterdir()) == [out]
    assert (row.temperature_from, row.wind_speed_from) == ("recorded", "filled in: constant 2 m/s")
    hours, place = pvlib.iotools.read_epw(out / f"{row.file}.epw")
    assert hours.index[0] == pd.Timestamp("2021-01-01T00+08:00") and place["TZ"] == 8
    np.testing.assert_allclose(hours.ghi, ghi, atol=0.6)
    np.testing.assert_allclose(hours.temp_air, temperature)
    np.testing.assert_array_equal(pd.read_csv(out / f"{row.file}.csv", skiprows=2).DNI, hours.dni)
    assert "constants stand in for humidity, wind speed" in capsys.readouterr().err


def test_de_bilt_keeps_its_recorded_weather(data, tmp_path):
    records = data / "netherlands/records/uurgeg_260_2011-2020.zip"
    stations = data / "netherlands/stations.csv"
    (row,) = write_weather(None, tmp_path, records=records, stations=stations).itertuples()
    hours, _ = pvlib.iotools.read_epw(tmp_path / "260.epw")
    assert row.temperature_from.startswith("recorded") and 950 < row.ghi < 1100
    assert 9.5 < hours.temp_air.mean() < 12 and 3 < hours.wind_speed.mean() < 4
    assert hours.ghi.sum() / 1000 == pytest.approx(row.ghi, abs=0.1)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    return run_study(out=folder / "run", **write_network(folder), horizon=True).folder


def test_a_places_files_match_the_map_and_name_their_source(run, tmp_path):
    places = tmp_path / "places.csv"
    places.write_text("station,lat,lon,elevation\n../a,46.15,7.12,\nb,46.25,7.82,1900\nc,0,0,0\n")
    table = write_weather(run, tmp_path / "out", at=places, utc_offset="+01:00")
    assert table.source_station.tolist() == ["007", "=SUM(A1)"]
    mapped = with_shade(open_maps(run)).sel(y=46.25 - 1e-4, x=7.82, method="nearest")
    hours, header = pvlib.iotools.read_epw(tmp_path / "out/b.epw")
    for name in ("ghi", "dni"):
        sums = hours[name].groupby(hours.index.month).sum() / 1000
        np.testing.assert_allclose(sums, mapped[name][:12], rtol=0.003)
    assert (header["TZ"], header["altitude"]) == (1, 1900)
    assert hours.ghi.groupby(hours.index.hour).mean().idxmax() == 12
    for name in ("b.csv", "b.epw"):
        head = (tmp_path / "out" / name).read_text(encoding="utf-8")[:1500]
        assert "station =SUM(A1)" in head and "terrain shade" in head and "+400 m" in head

    afresh = write_weather(run / "study.yaml", tmp_path / "again", at=places)
    np.testing.assert_allclose(afresh[["ghi", "dni"]], table[["ghi", "dni"]], rtol=0.002)


def test_a_stations_hours_move_to_the_zone_that_is_asked_for(run, tmp_path):
    def ghi(zone):
        write_weather(run, tmp_path, utc_offset=zone)
        return pd.read_csv(tmp_path / "007.csv", skiprows=2).GHI.to_numpy()

    np.testing.assert_allclose(ghi(2)[26:-24], ghi("0")[24:-26], atol=1)
    for wrong in ("Europe/Zurich", 15, "1:07"):
        with pytest.raises(SettingsError, match="--utc-offset"):
            ghi(wrong)


PLACE = pd.DataFrame({"station": ["b"], "latitude": [46.25], "longitude": [7.82]})


def hours_of(folder):
    return pd.read_csv(folder / "b.csv", skiprows=2)


@pytest.fixture(scope="module")
def monthly_run(run, tmp_path_factory):
    """The same network, known only by a table of monthly means."""
    folder = tmp_path_factory.mktemp("monthly")
    rows = read_table(run / "tables/monthly.csv").query("window == 'daylight'")
    days = pd.to_datetime(rows.month.map("2021-{}".format)).dt.days_in_month
    rows[["ghi", "dhi", "dni"]] = rows[["ghi", "dhi", "dni"]].div(days, axis=0)
    rows[["station", "month", "ghi", "dhi", "dni"]].to_csv(folder / "months.csv", index=False)
    given = {"stations": run.parent / "stations.csv", "dem": run.parent / "dem.tif"}
    settings = {"monthly": folder / "months.csv", "units": "kWh/m2", "resolution": 0.05}
    return run_study(out=folder / "run", **given, **settings).folder


def test_a_run_without_hours_synthesises_them_and_says_so(monthly_run, tmp_path):
    with pytest.warns(DiffmapWarning, match="synthesised"), pytest.warns(match="% of its yield"):
        (row,) = write_weather(monthly_run, tmp_path, at=PLACE, seed=3).itertuples()
    assert (row.dni_from, row.seed) == ("synthesised", 3)
    for name in ("b.csv", "b.epw"):
        assert "Synthesised year" in (tmp_path / name).read_text(encoding="utf-8")[:600]
    mapped = open_maps(monthly_run).sel(y=46.25 - 1e-4, x=7.82, method="nearest")
    sums = hours_of(tmp_path).groupby("Month").sum() / 1000
    np.testing.assert_allclose(
        sums[["GHI", "DNI"]].T, mapped[["ghi", "dni"]].to_array()[:, :12], 0.003
    )


@pytest.mark.parametrize(
    ("stated", "zone"),
    [(None, 1), ("UTC", 1), ("Europe/Athens", 2), ("+01:30", 1.5), ("-08:00", 1)],
)
def test_a_synthesised_year_keeps_the_records_zone_if_it_is_local(monthly_run, stated, zone):
    places = PLACE.assign(name="b", elevation=np.nan)
    climates = map_climates(open_maps(monthly_run), places, places, Study(timezone=stated))
    (year,) = place_years(None, climates)
    assert year.utc_offset == zone


def test_mistakes_with_a_run_that_has_no_hours_name_the_remedy(run, monthly_run, tmp_path):
    with pytest.raises(SettingsError, match="Give --at FILE"):
        write_weather(monthly_run, tmp_path)
    with pytest.raises(SettingsError, match="Did you mean 'synthesised'"):
        write_weather(monthly_run, tmp_path, at=PLACE, hours="synthetic")
    pd.read_csv(run.parent / "records.csv")[:2000].to_csv(tmp_path / "short.csv", index=False)
    short = load_study(run, records=tmp_path / "short.csv")
    with pytest.raises(InputError, match="--hours needs whole days in every month"):
        write_weather(monthly_run, tmp_path / "out", at=PLACE, hours=short)


def test_another_run_lends_its_hours_to_the_places_on_the_map(run, monthly_run, tmp_path):
    places = pd.concat([PLACE, PLACE.assign(station="far", latitude=0.0)])
    with pytest.warns(DiffmapWarning, match="Off the map, and left out: far"):
        table = write_weather(monthly_run, tmp_path, at=places, hours=run)
    assert table.ghi_from.tolist() == ["recorded"]


def test_a_satellites_series_is_not_called_recorded(monthly_run, data, tmp_path):
    table = write_weather(
        monthly_run, tmp_path, at=PLACE, hours=data / "formats/test_read_psm4.csv"
    )
    assert table.ghi_from[0].startswith("modelled by") and "recorded" not in table.to_csv()


def test_a_series_lends_its_hours_and_its_weather(run, monthly_run, tmp_path):
    hours = pd.read_csv(run.parent / "records.csv", usecols=["time", "007"])
    hours = hours.rename(columns={"007": "ghi"}).assign(temperature=hours.index % 24 + 5.0)
    hours.to_csv(tmp_path / "mast.csv", index=False)
    with pytest.raises((InputError, SettingsError), match=r"(?s)--hours: .*diffmap init"):
        write_weather(monthly_run, tmp_path / "out", at=PLACE, hours=tmp_path / "mast.csv")
    stated = "units: W/m2, timezone: UTC, stamp: start, lat: 46.1, lon: 7.1, elevation: 400"
    (tmp_path / "mast.yaml").write_text(f"{{records: mast.csv, {stated}}}")
    place = PLACE.assign(elevation=1400)
    with pytest.warns(DiffmapWarning) as said:
        table = write_weather(monthly_run, tmp_path / "out", at=place, hours=tmp_path / "mast.yaml")
    assert not any("five years" in str(warning.message) for warning in said)  # it is refitted
    assert table.source_station[0] == "mast" and table.temperature_from[0].startswith("recorded")
    assert hours_of(tmp_path / "out").Temperature.mean() == pytest.approx(16.5 - 6.5, abs=0.05)


def test_a_finished_run_reads_few_files_and_checks_no_sensor_again(tmp_path, monkeypatch):
    settings = write_network(tmp_path) | {"records": tmp_path / "files", "sensors": "calibrate"}
    hours = pd.read_csv(tmp_path / "records.csv", index_col="time", keep_default_na=False)
    hours.iloc[3000:5000, 1] *= 0.6  # a fault that only the network shows
    settings["records"].mkdir()
    for number, (station, ghi) in enumerate(hours.items()):
        ghi.to_frame("ghi").assign(station=station).to_csv(settings["records"] / f"{number}.csv")
    run = run_study(out=tmp_path / "run", resolution=0.05, **settings).folder
    monkeypatch.setattr(source_years, "SHORTLIST", 1)
    checked, read, diagnose, scan_file = [], [], quality.diagnose, scan._scan_file
    monkeypatch.setattr(quality, "diagnose", lambda *a, **k: checked.append(1) or diagnose(*a, **k))
    monkeypatch.setattr(scan, "_scan_file", lambda *a: read.append(a[1].file.stem) or scan_file(*a))
    place = PLACE.assign(elevation=1500)

    write_weather(run, tmp_path / "quick", at=place)
    assert (checked, read) == ([], ["1"])

    (settings["records"] / "4.csv").touch()
    with pytest.warns(DiffmapWarning, match="have changed"):
        write_weather(run, tmp_path / "changed", at=place)
    (run / "checks.npz").write_text("torn")
    with pytest.warns(DiffmapWarning, match="damaged"):
        write_weather(run, tmp_path / "damaged", at=place)
    (run / "checks.npz").unlink()
    write_weather(run, tmp_path / "older", at=place)
    assert len(checked) == 3
    for name in ("changed", "damaged", "older"):
        pd.testing.assert_frame_equal(hours_of(tmp_path / name), hours_of(tmp_path / "quick"))

    shutil.rmtree(settings["records"])
    with pytest.raises(InputError, match="--hours synthesised"):
        write_weather(run, tmp_path / "gone", at=place)
    assert write_weather(run, tmp_path / "gone", at=place, hours="synthesised").seed[0] == 0


def test_a_long_job_says_first_what_it_will_take(run, tmp_path):
    places = pd.DataFrame({"station": range(5000), "latitude": 0.0, "longitude": 0.0})
    with pytest.warns(match=r"10,000 weather files.* 8\.\d GB"), pytest.raises(InputError):
        write_weather(run, tmp_path, at=places)  # they are off the map, so none is written
