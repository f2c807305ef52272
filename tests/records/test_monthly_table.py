import numpy as np
import pandas as pd
import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import read_monthly
from tests.records.samples import places, write

MONTHS = pd.date_range("2017-11-01", periods=3, freq="MS")


def table(tmp_path, header="date", spell="%Y-%m", ghi="GHI (MJ/m2)", extra=""):
    rows = "".join(f"007,24,46,{month:{spell}},18,7.2\n" for month in MONTHS)
    return write(tmp_path / "m.csv", f"site,lat,lon,{header},{ghi},DHI\n{rows}{extra}")


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("date", "%d-%m-%Y 00:00"),
        ("date", "%m/%d/%Y"),
        ("date", "%Y-%m-15"),
        ("month", "%Y-%m"),
        ("month", "%Y%m"),
        ("month", "%m/%Y"),
        ("month", "%b-%y"),
        ("Mes", "%B %Y"),
        ("year,month", "%Y,%m"),
        ("year,month", "%Y,%b"),
    ],
)
def test_spellings_of_a_month(header, spell, tmp_path):
    found = read_monthly(table(tmp_path, header, spell))
    assert found[["year", "month"]].values.tolist() == [[2017, 11], [2017, 12], [2018, 1]]
    np.testing.assert_allclose(found[["ghi", "dhi", "dni"]], [[5, 2, np.nan]] * 3)


def test_long_term_means_have_no_year_and_take_places_from_a_station_table(tmp_path):
    path = table(tmp_path, "month", "%m", extra="9,1,1,1,18,7\n")
    with pytest.warns(DiffmapWarning, match="station table lacks: 9"):
        found = read_monthly(path, stations=places("7"))
    assert found["year"].isna().all()
    assert found[["station", "latitude", "elevation"]].values.tolist() == [["7", 23, 0]] * 3


@pytest.mark.parametrize(
    ("options", "units", "message"),
    [
        ({"ghi": "GHI"}, None, "does not state its units"),
        ({"ghi": "GHI"}, "Wh/m2", "could it be --units MJ/m2"),
        ({"extra": "007,24,46,2018-13,18,7\n"}, None, "line 5: '2018-13' is not a month"),
        ({"extra": "007,42,46,2018-02,18,7\n"}, None, "line 5: station 007 is far from"),
        ({"spell": "%Y-%m-%d"}, "kWh/m2", "not sums over the month"),
    ],
)
def test_a_fault_is_named(options, units, message, tmp_path):
    with pytest.raises(InputError, match=rf"m\.csv.*{message}"):
        read_monthly(table(tmp_path, **options), units=units)


def test_saudi_arabia(data):
    found = read_monthly(data / "saudi_arabia/monthly.csv")
    assert found["station"].nunique() == 35
    assert (found.groupby("station")["month"].nunique() == 12).sum() == 26
    first = found.iloc[0][["year", "month", "ghi", "dhi", "dni"]].tolist()
    assert first == pytest.approx([2017, 5, 7.4009, 2.866, 5.9084])


def test_an_elevation_with_a_thousands_separator_is_refused_as_in_a_station_table(tmp_path):
    path = write(tmp_path / "m.csv", 'id,lat,lon,alt,month,ghi\na,35,-106,"1,500",6,7.5')
    with pytest.raises(InputError, match=r"line 2.*decimals or thousands"):
        read_monthly(path, units="kWh/m2")


def test_a_last_row_of_totals_may_be_labelled_under_the_ids(tmp_path):
    text = "id,lat,lon,month,ghi\na,35,-106,6,7.5\na,35,-106,7,7\nTotal,70,-212,13,14.5"
    with pytest.warns(DiffmapWarning, match="totals"):
        assert read_monthly(write(tmp_path / "m.csv", text), units="kWh/m2")["ghi"].sum() == 14.5
