"""`split` and the study's inputs, on small tables as people save them."""

import io

import numpy as np
import pandas as pd
import pytest

from diffmap import write_split
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.study import load_study
from diffmap.study.inputs.monthly_tables import read_monthly_tables
from diffmap.study.inputs.read import read_study

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
CLOCK = {"units": "W/m2", "timezone": "+05:30", "stamp": "end"}
DELHI = {"lat": 28.6, "lon": 77.2, "elevation": 200}


def readings(count, step="1h", first="2021-03-21 11:00"):
    times = pd.date_range(first, periods=count, freq=step)
    return pd.DataFrame({"time": times, "ghi": 700.0 + np.arange(count)})


def split(table, folder, **settings):
    table.to_csv(folder / "a.csv", index=False)
    settings = {"records": folder / "a.csv", **CLOCK, **settings}
    write_split(out=(out := io.StringIO()), **settings)
    return pd.read_csv(io.StringIO(out.getvalue()))


def test_one_row_is_read_as_an_hour(tmp_path):
    with pytest.warns(DiffmapWarning, match="read as an hour"):
        (row,) = split(readings(1), tmp_path, **DELHI).itertuples()
    assert (row.start, row.end) == ("2021-03-21T04:30:00Z", "2021-03-21T05:30:00Z")
    assert 0 < row.dhi < row.ghi == 700


def test_a_few_minutes_are_split_as_they_are(tmp_path):
    with pytest.warns(DiffmapWarning, match="1-minute values are split as they are"):
        rows = split(readings(4, "1min"), tmp_path, **DELHI)
    assert rows["ghi"].tolist() == [700, 701, 702, 703]
    assert rows["diffuse_fraction"].between(0.1, 0.6).all()


def test_no_reading_at_all_is_an_error(tmp_path):
    with pytest.raises(InputError, match="nothing to split"):
        split(readings(3).assign(ghi=np.nan), tmp_path, **DELHI)


def test_finer_records_are_averaged_over_the_hours_of_their_own_clock(tmp_path):
    rows = split(readings(12, "10min", "2021-03-21 11:10"), tmp_path, **DELHI)
    assert rows["start"].tolist() == ["2021-03-21T05:30:00Z", "2021-03-21T06:30:00Z"]
    assert rows["ghi"].tolist() == [702.5, 708.5]


def test_three_hour_records_say_that_they_become_days(tmp_path):
    day = readings(8, "3h", "2021-03-21 03:00").assign(ghi=[0, 0, 200, 700, 750, 300, 5, 0])
    with pytest.warns(DiffmapWarning, match="3-hour.*whole solar day"):
        assert len(split(day, tmp_path, **DELHI)) == 1


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_the_stamp_flag_picks_among_start_and_end_columns(stamp, tmp_path):
    ends = readings(3)
    table = pd.DataFrame(
        {"Start": ends.time - pd.Timedelta("1h"), "End": ends.time, "ghi": ends.ghi}
    )
    assert split(table, tmp_path, stamp=stamp, **DELHI)["end"][0] == "2021-03-21T05:30:00Z"


def test_the_station_column_flag_reaches_the_station_table(tmp_path):
    (tmp_path / "s.csv").write_text("name,clave,lat,lon,alt\nDelhi,K7,28.6,77.2,200\n")
    table = readings(3).assign(clave="K7")
    rows = split(table, tmp_path, stations=tmp_path / "s.csv", column={"station": "clave"})
    assert set(rows["station"]) == {"K7"}


def test_parquet_partitions_name_their_stations(tmp_path):
    (tmp_path / "s.csv").write_text("id,lat,lon,alt\nA,28.6,77.2,200\nB,27,77,200\n")
    table = pd.concat([readings(3).assign(station=name) for name in "AB"], ignore_index=True)
    table.to_parquet(tmp_path / "parts", partition_cols=["station"])
    rows = split(table, tmp_path, records=tmp_path / "parts", stations=tmp_path / "s.csv")
    assert rows["station"].tolist() == list("AAABBB")


def test_one_stations_months_are_placed_by_lat_and_lon_and_lose_their_total(tmp_path):
    (tmp_path / "m.csv").write_text("month,ghi,dhi\nJan,4,2\nFeb,5,2\nAnnual,4.5,2\n")
    study = load_study(monthly=tmp_path / "m.csv", units="kWh/m2", **DELHI)
    with pytest.warns(DiffmapWarning, match="totals were left out, such as line 4"):
        table = read_monthly_tables(study)
    assert table[["station", "latitude", "elevation", "month", "ghi"]].values.tolist() == [
        ["m", 28.6, 200, 1, 4],
        ["m", 28.6, 200, 2, 5],
    ]


def test_the_likely_unit_is_worked_out_at_the_files_own_step(tmp_path):
    minutes = readings(120, "1min", "2021-03-21 11:01")
    with pytest.raises(InputError, match="pass --units Wh/m2"):
        split(minutes.assign(ghi=minutes.ghi / 60), tmp_path, **DELHI)


def test_the_timezone_flag_picks_the_local_one_of_two_hours(tmp_path):
    table = pd.DataFrame(
        {"Fecha": "2021-03-21", "Hora UTC": ["05:30", "06:30"], "Hora local": ["11:00", "12:00"]}
    )
    assert split(table.assign(ghi=[700, 800]), tmp_path, **DELHI)["end"][0].endswith("05:30:00Z")


def test_lines_above_the_header_may_name_the_side(tmp_path):
    above = "Latitud Sur: 16.4\nLongitud (O): 71.5\nAltitud (ft): 7500\n"
    (tmp_path / "a.csv").write_text(above + readings(2).to_csv(index=False))
    records = read_study(records=tmp_path / "a.csv", **CLOCK)
    place = [records[name].item() for name in ("latitude", "longitude", "elevation")]
    assert place == pytest.approx([-16.4, -71.5, 2286])


def test_humidity_as_a_fraction_and_wind_in_spanish_knots(tmp_path):
    weather = {"RH": [0.4, 0.55], "Velocidad del viento (nudos)": [10, 0]}
    readings(2).assign(**weather).to_csv(tmp_path / "a.csv", index=False)
    records = read_study(records=tmp_path / "a.csv", weather=True, **CLOCK, **DELHI)
    np.testing.assert_allclose(records["humidity"][0], [40, 55], rtol=1e-6)
    np.testing.assert_allclose(records["wind_speed"][0], [5.144, 0], rtol=1e-6)
