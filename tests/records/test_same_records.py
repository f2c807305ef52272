"""The same simulated data give the same records, or the same refusal, however they come in."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapError, DiffmapWarning, InputError
from diffmap.models import split
from diffmap.records import as_records, open_records
from tests.records.samples import readings
from tests.support import make_cube, make_records

PLACE = {"lat": 23.0, "lon": 120.2}
JOULES = {"J/m2": 1, "kJ/m2": 1e3, "MJ/m2": 1e6, "Wh/m2": 3600, "J/cm2": 1e4}
BEFORE_STAMP = {"start": 0, "middle": 0.5, "instant": 0.5, "end": 1}
REFUSALS = {"no stamp": "stamp", "two stations": "many stamps", "odd step": "not divide a day"}


def drawn(random, fault):
    """A table of raw values, what must be said of it, and the true GHI by interval."""
    step = int(random.choice([600, 1800, 3600, 3600, 86400][: 4 if fault else 5]))
    days = 40 if step == 86400 else 3
    kt = random.uniform(0.2, 0.75, days * 86400 // step)
    truth = readings(make_records(((*PLACE.values(), 0),), days=days, step=step, kt=kt)).astype(
        float
    )
    unit = str(random.choice(["W/m2", *JOULES]))
    stamp = "start" if step == 86400 else str(random.choice(list(BEFORE_STAMP)))
    zone = "UTC" if step == 86400 else str(random.choice(["UTC", "+08:00", "Asia/Taipei"]))
    lead = pd.Timedelta(hours=0 if zone == "UTC" else 8, seconds=BEFORE_STAMP[stamp] * step)
    if step == 3600 and random.random() < 0.4:  # a logger's clock that wanders
        truth.index += pd.to_timedelta(random.integers(-20, 20, truth.size), "s")
    table = pd.DataFrame({"ghi": truth * (step / JOULES[unit] if unit in JOULES else 1)})
    table = table.assign(dhi=table["ghi"] / 2, pressure=1000.0, temperature=20.0)
    inner = random.permutation(np.arange(1, len(table) - 1))
    absent, coded, repeated = inner[:3], inner[3:7], inner[5 : 5 + random.integers(5)]
    codes = [np.nan, -999, -9999, -99.9, 9999, 99999, 9.97e36] + [99.9, -9.9] * (unit == "MJ/m2")
    table.iloc[coded] = np.c_[random.choice(codes, (4, 2)), [[-999, 999.9]] * 4]
    again = table.iloc[repeated] * 0.9
    again.iloc[::2] = -999  # a code does not replace a reading
    again = again.mask(table.iloc[repeated]["pressure"].lt(0), -999.0)
    truth.iloc[repeated[1::2]] *= 0.9
    truth.iloc[np.r_[absent, coded]] = np.nan
    table = table.drop(table.index[absent])
    table = table.sample(frac=1, random_state=random) if random.random() < 0.3 else table
    table = pd.concat([table, table * 0.8 if fault == "two stations" else again])
    table["pressure"] *= random.choice([1, 100])
    table.index = (table.index + lead).rename("time")
    if fault == "odd step":
        table.index = pd.date_range(table.index[0], periods=len(table), freq="7min", name="time")
    said = {"units": unit, "timezone": zone, "stamp": None if fault == "no stamp" else stamp}
    return table, said, truth.dropna()


def ways_in(table, said, folder):
    dataset = xr.Dataset({name: ("time", table[name].values) for name in table})
    dataset["time"] = table.index.values
    table.to_csv(folder / "a.csv")
    dataset.to_netcdf(folder / "a.nc")
    from_file = {"weather": True, **PLACE, **said}
    return {
        "CSV": lambda: open_records(folder / "a.csv", **from_file),
        "netCDF": lambda: open_records(folder / "a.nc", format="netcdf", **from_file),
        "DataFrame": lambda: as_records(table, **PLACE, **said),
        "Dataset": lambda: as_records(dataset, **PLACE, **said),
        "lazy Dataset": lambda: as_records(dataset.chunk(time=50), **PLACE, **said),
    }


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("seed", range(16))
def test_every_way_in_gives_the_same_records(seed, tmp_path):
    table, said, truth = drawn(np.random.default_rng(seed), None)
    found = {way: read().compute() for way, read in ways_in(table, said, tmp_path).items()}
    ghi = readings(found["CSV"])
    assert ghi.index.equals(truth.index)
    np.testing.assert_allclose(ghi, truth, rtol=1e-5)
    for way, records in found.items():
        assert records.indexes["time"].equals(found["CSV"].indexes["time"]), way
        assert set(records) - {"conflicts"} == set(found["CSV"]) - {"conflicts"}, way
        for name in (*set(records) - {"conflicts"}, "utc_offset", "diffuse_measured"):
            np.testing.assert_allclose(records[name], found["CSV"][name], 1e-5, err_msg=way)


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", REFUSALS)
def test_every_way_in_gives_the_same_refusal(fault, seed, tmp_path):
    table, said, _ = drawn(np.random.default_rng(seed), fault)
    for read in ways_in(table, said, tmp_path).values():
        with pytest.raises(DiffmapError, match=REFUSALS[fault]):
            read()


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
def test_stations_on_daylight_saving_time_read_alike(start, tmp_path):
    truth = make_records(((50, 5, 0), (52, 6, 100)), start=start, days=3)
    table = truth["ghi"].to_dataframe().reset_index().drop(columns="name", errors="ignore")
    zoned = table.assign(time=table["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"))
    naive = zoned.assign(time=zoned["time"].dt.tz_localize(None))
    said = {"units": "W/m2", "stamp": "start"}
    for frame, zone in ((zoned, None), (naive, "Europe/Berlin")):
        frame = pd.concat([frame, frame[12:13]])  # one station has a row twice
        frame.to_csv(tmp_path / "a.csv", index=False)
        for read, source in ((open_records, tmp_path / "a.csv"), (as_records, frame)):
            found = read(source, timezone=zone, **said)
            assert found.indexes["time"].equals(truth.indexes["time"])
            assert found["utc_offset"].values.tolist() == [1, 1]
            np.testing.assert_allclose(found["ghi"], truth["ghi"], atol=0.01)


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
def test_a_result_has_a_row_for_each_repeated_or_stray_row():
    ghi = readings(make_records(((*PLACE.values(), 0),), days=3))
    extra = pd.Series(300.0, [ghi.index[4], ghi.index[5] + pd.Timedelta("7min")])
    result = split(pd.concat([ghi, extra]), "erbs", stamp="start", timezone="UTC", **PLACE)
    np.testing.assert_array_equal(
        result["ghi"].iloc[[4, 5, -2, -1]], [300, ghi.iloc[5], 300, np.nan]
    )


def test_running_totals_in_a_stations_file_are_refused(tmp_path):
    ghi = readings(make_records(((50, 5, 0),), start="2021-06-01", days=5)).rename_axis("time")
    totals = ghi.groupby(ghi.index.date).cumsum().to_frame("ghi")
    reads = ways_in(totals, {"units": "Wh/m2", "timezone": "UTC", "stamp": "start"}, tmp_path)
    for way in ("CSV", "netCDF"):
        with pytest.raises(InputError, match="look accumulated"):
            reads[way]()


def both_ways(dataset, folder):
    dataset.to_netcdf(folder / "a.nc")
    yield open_records(folder / "a.nc").compute()
    with xr.open_dataset(folder / "a.nc") as opened:
        yield as_records(opened).compute()


def instants(cells):
    """A simulated CF Dataset of values at the middle of each hour, and its records."""
    cube, records = make_cube(days=3)
    cube = cube.assign_attrs(units="W m-2", cell_methods="time: point")
    dataset = cube.assign_coords(time=cube["time"] + np.timedelta64(30, "m")).to_dataset(name="ghi")
    if cells:
        return dataset, records
    return dataset.isel(lat=0, lon=0), records.isel(station=[0])


@pytest.mark.parametrize("cells", [False, True])
@pytest.mark.parametrize(
    ("attrs", "encoding"),
    [
        ({"valid_max": 1300.0}, {}),
        ({"valid_range": [0.0, 1300.0]}, {}),
        ({"valid_range": np.int16([-5000, 8000])}, {"dtype": "i2", "scale_factor": 0.1}),
        ({"valid_max": np.float32(1300)}, {"dtype": "i2", "scale_factor": 0.1}),
    ],
)
def test_values_outside_the_valid_range_are_missing(cells, attrs, encoding, tmp_path):
    dataset, records = instants(cells)
    dataset["ghi"] = dataset["ghi"].where(dataset["time"] != dataset["time"][4], 1350)
    dataset["ghi"].attrs |= {"units": "W m-2", "cell_methods": "time: point", **attrs}
    dataset["ghi"].encoding = encoding and {"add_offset": 500.0, "_FillValue": -32768, **encoding}
    for found in both_ways(dataset, tmp_path):
        expected = records["ghi"].where(np.arange(72) != 4)
        np.testing.assert_allclose(found["ghi"], expected, atol=0.06)


def test_a_valid_range_left_over_from_another_unit_is_noticed():
    dataset, _ = instants(cells=False)
    dataset["ghi"] = (dataset["ghi"] * 3.6).assign_attrs(units="kJ m-2", valid_max=1500)
    with pytest.warns(DiffmapWarning, match="outside its valid range"):
        as_records(dataset, stamp="instant")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("cells", [False, True])
def test_an_instant_stays_an_instant_although_it_has_bounds(cells, tmp_path):
    dataset, records = instants(cells)
    edges = dataset["time"].values[:, None] - np.array([1, 0], "timedelta64[h]")
    dataset = dataset.assign(edges=(("time", "side"), edges))
    dataset["time"].attrs = {"bounds": "edges"}
    for found in both_ways(dataset, tmp_path):
        assert found.indexes["time"].equals(records.indexes["time"])


@pytest.mark.parametrize(("unit", "metres"), [("km", 2000), ("feet", 0.6096), ("m a.s.l.", 2)])
def test_an_elevation_is_read_in_its_unit(unit, metres, tmp_path):
    dataset = instants(cells=False)[0].assign(alt=((), 2.0, {"units": unit}))
    assert [found["elevation"].item() for found in both_ways(dataset, tmp_path)] == [metres] * 2


@pytest.mark.parametrize("unit", ["hPa", "0.1 m", "m2 s-2"])
def test_an_elevation_in_an_unknown_unit_is_refused(unit, tmp_path):
    dataset = instants(cells=False)[0].assign(alt=((), 2.0, {"units": unit}))
    with pytest.raises(InputError, match=rf"a\.nc.*elevation is in '{unit}'"):
        next(both_ways(dataset, tmp_path))


@pytest.mark.parametrize(("value", "metres"), [(1000, 304.8), (-9999, np.nan)])
def test_a_name_states_its_unit_by_every_way_in(value, metres, tmp_path):
    table = readings(make_records(((*PLACE.values(), 0),), days=2)).rename_axis("time")
    table = table.to_frame("ghi").assign(**{"elevation (ft)": value, "temperature (F)": 68})
    said = {"units": "W/m2", "timezone": "UTC", "stamp": "start", **PLACE}
    table.to_csv(tmp_path / "a.csv")
    dataset = table.to_xarray().assign({"elevation (ft)": value})
    dataset.to_netcdf(tmp_path / "a.nc")
    files = [open_records(tmp_path / name, weather=True, **said) for name in ("a.csv", "a.nc")]
    for found in (*files, as_records(table, **said), as_records(dataset, **said)):
        np.testing.assert_allclose(found["elevation"], [metres])
        np.testing.assert_allclose(found["temperature"], 20, rtol=1e-5)


def test_a_variables_unit_prevails_over_its_name():
    dataset = instants(cells=False)[0]
    about = {"standard_name": "air_pressure", "units": "hPa"}
    dataset["pa"] = ("time", np.full(72, 1000.0), about)
    assert (as_records(dataset)["pressure"] == 1000).all()


@pytest.mark.parametrize(("height", "elevation"), [(2, np.nan), (450, 450)])
def test_a_sensors_height_above_the_ground_is_no_elevation(height, elevation, tmp_path):
    for found in both_ways(instants(cells=False)[0].assign_coords(height=height), tmp_path):
        np.testing.assert_array_equal(found["elevation"], [elevation])


@pytest.mark.parametrize("name", ["cf_valid_max.nc", "cf_point_with_bounds.nc"])
def test_a_real_year_reads_as_its_control(name, data):
    found, control = (
        open_records(data / "faults/grids" / n) for n in (name, "cf_point_control.nc")
    )
    assert found.indexes["time"].equals(control.indexes["time"])
    assert found["ghi"].notnull().mean() > 0.9
    np.testing.assert_allclose(
        found["ghi"], control["ghi"].where(found["ghi"].notnull()), atol=0.01
    )
