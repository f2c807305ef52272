"""Where a described format's stations are, and what a description may get wrong."""

import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records
from tests.records.samples import hourly, places, read, write

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")

MAST = {
    "recognise": "Hilltop mast",
    "columns": {"time": "when", "ghi": "pyr"},
    "units": "W/m2",
    "timezone": "UTC",
    "stamp": "end",
    "header": "at {latitude} {longitude}",
}


def mast(folder, position="23.5 121.5", **changes):
    path = write(folder / "h.csv", f"Hilltop mast at {position}\n{hourly(header='when,pyr')}")
    return open_records(path, formats={"hilltop": MAST | changes})


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        ("23.5 121°30'", (23.5, 121.5)),
        ("23.5 121,5", (23.5, 121.5)),
        ("-23,25 121,5", (-23.25, 121.5)),
        ("23.5 70°30'W", (23.5, -70.5)),
        ("23°30'36\"S 70° 30' 36\" W", (-23.51, -70.51)),
        ("S23:30:36 W 70:15", (-23.51, -70.25)),
        ("23.5°N 121°E 450 m", (23.5, 121)),
    ],
)
def test_a_position_above_the_table_is_read_as_in_a_station_table(position, expected, tmp_path):
    records = mast(tmp_path, position)
    assert (records["latitude"].item(), records["longitude"].item()) == pytest.approx(expected)


def test_a_comma_between_two_facts_still_separates_them(tmp_path):
    records = mast(tmp_path, "23,121,450", header=r"at {latitude}\t{longitude}")
    assert (records["latitude"].item(), records["longitude"].item()) == (23, 121)


def test_a_side_that_is_unclear_is_refused(tmp_path):
    with pytest.raises(InputError, match="east or west"):
        mast(tmp_path, "23.5 70°30'O")


def test_described_columns_that_the_file_lacks_are_named(tmp_path):
    mistyped = {"columns": MAST["columns"] | {"dhi": "shade"}, "flags": {"column": "{}_flag"}}
    with pytest.warns(DiffmapWarning, match="describes: shade, pyr_flag"):
        mast(tmp_path, **mistyped)


def test_namesakes_in_a_station_table_are_named(tmp_path):
    for name in ("Newport", "Hull"):
        write(tmp_path / f"{name}.csv", hourly())
    table = places("1", "2", "3").assign(name=["Newport", "Newport", "Hull"])
    with pytest.warns(DiffmapWarning, match="Skipped Newport.*that name to 1, 2"):
        assert read(tmp_path, stations=table)["station"].item() == "3"


@pytest.mark.parametrize("beside", [False, True])
def test_of_japanese_namesakes_the_observatory_is_chosen(beside, data):
    folder = data / "faults/tables/jma"
    stations = None if beside else folder / "ame_master.csv"
    with pytest.warns(
        DiffmapWarning, match="Skipped.*: つくば[^,]*, 南大東[^,]*$"
    ):  # not as listed
        records = open_records(folder / "data.csv", stations=stations, encoding="cp932")
    latitude = dict(zip(records["name"].values, records["latitude"].values, strict=True))
    expected = {"山形": 38.26, "高松": 34.32, "佐賀": 33.27, "下関": 33.95}
    assert {name: latitude[name] for name in expected} == pytest.approx(expected, abs=0.01)
