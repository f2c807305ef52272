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


ENGLISH = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MEANS = np.linspace(4.5, 5.6, 12).round(1)  # as kWh/m2 or as hours, at the equator


def wide(tmp_path, months=ENGLISH, values=MEANS, name="m.csv", title="", extra=("", "")):
    cells = ",".join(map(str, values))
    text = f"{title}id,lat,lon,{extra[0]}{months},Annual\na,0,30,{extra[1]}{cells},5\n"
    return write(tmp_path / name, text)


@pytest.mark.parametrize(
    "months",
    [
        ENGLISH,
        "ENE,FEB,MAR,ABR,MAY,JUN,JUL,AGO,SEP,OCT,NOV,DIC",
        "janv.,févr.,mars,avril,mai,juin,juil.,août,sept.,oct.,nov.,déc.",
        "Ocak,Şubat,Mart,Nisan,Mayıs,Haziran,Temmuz,Ağustos,Eylül,Ekim,Kasım,Aralık",
        "J,F,M,A,M,J,J,A,S,O,N,D",
        "I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII",
        *(
            ",".join(map(form.format, range(1, 13)))
            for form in ("{}", "{}月", "m{:02}", "2019-{:02}")
        ),
    ],
)
def test_a_column_for_each_month(months, tmp_path):
    found = read_monthly(wide(tmp_path, months, extra=("Marca,", "Eppley,")), units="kWh/m2")
    assert found["month"].tolist() == list(range(1, 13))
    np.testing.assert_allclose(found["ghi"], MEANS)
    assert found["year"].count() == (12 if "2019" in months else 0)


@pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
@pytest.mark.parametrize(
    ("quantity", "layout", "columns"),
    [
        ("ghi", {}, {"ghi": "Jan"}),
        ("ghi", {"values": MEANS * 3.6, "name": "radiacion.csv"}, None),
        ("ghi", {"values": MEANS * DAYS, "title": "Global radiation, kWh/m2\n"}, None),
        ("ghi", {"months": ",".join(f"ghi_{m}" for m in ENGLISH.split(","))}, None),
        ("sunshine", {}, {"sunshine": "Jan"}),
        ("sunshine", {"values": MEANS * DAYS, "name": "brillo_solar.csv"}, None),
        ("sunshine", {"values": MEANS * 60 * DAYS}, {"sunshine": "Jan (min)"}),
        ("sunshine", {"values": MEANS / 0.12, "extra": ("element,", "Sunshine (%),")}, None),
        ("sunshine", {"name": "radiation.csv", "extra": ("what,", "SD,")}, {"sunshine": "SD"}),
    ],
)
def test_what_says_the_quantity_and_its_unit(quantity, layout, columns, tmp_path):
    found = read_monthly(wide(tmp_path, **layout), columns=columns)
    np.testing.assert_allclose(found[quantity], MEANS, rtol=1e-3)
    assert found[["ghi", "sunshine"]].count().sum() == 12


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({}, "GHI or sunshine. Pass --column ghi=Jan"),
        ({"name": "peak_sun_hours.csv"}, "GHI or sunshine"),
        ({"name": "ghi.csv", "values": MEANS * DAYS}, "does not state its units"),  # or W/m2
        ({"name": "sunshine.csv", "values": MEANS * 10}, "hours in the month or per cent"),
        ({"name": "sunshine.csv", "values": MEANS * 3.6}, "longer than the day"),
        ({"extra": ("element,", "rain,")}, "no row is labelled"),
    ],
)
def test_what_is_in_doubt_is_not_guessed(layout, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_monthly(wide(tmp_path, **layout))


def test_a_quantity_taken_from_the_name_of_the_file_is_announced(tmp_path):
    with pytest.warns(DiffmapWarning, match="taken for sunshine, as its name suggests"):
        read_monthly(wide(tmp_path, name="sunshine.csv"))


def test_labelled_rows_meet_in_one_row_for_each_month(tmp_path):
    rows = {"GHI,MJ/m2": 18, "Diffuse,kWh/m2": 2, "Rain,mm": 90, "Sunshine,h": 174}
    lines = [f"a,0,30,2020,{label}{f',{value}' * 12}" for label, value in rows.items()]
    text = "\n".join([f"id,lat,lon,year,element,unit,{ENGLISH}", *lines])
    found = read_monthly(write(tmp_path / "m.csv", text))
    assert len(found) == 12
    assert found.loc[1, ["year", "ghi", "dhi", "sunshine"]].tolist() == pytest.approx(
        [2020, 5, 2, 6]
    )


@pytest.mark.parametrize(
    ("extra", "record"),
    [
        (("period,", "1991-2020,"), [30, 1991, 2020]),
        (("years,start,end,", "7,Okt 91,Dez 03,"), [7, 1991, 2003]),
    ],
)
def test_the_record_behind_a_long_term_mean(extra, record, tmp_path):
    found = read_monthly(wide(tmp_path, extra=extra), units="kWh/m2")
    assert found.loc[0, ["years", "first_year", "last_year"]].tolist() == record


def test_colombia(data):
    with pytest.warns(DiffmapWarning, match="taken for GHI|only kWh/m2 fits"):
        found = read_monthly(data / "colombia/radiation_data.csv")
    assert (found["station"].nunique(), len(found)) == (165, 167 * 12)
    first = found.loc[0, ["name", "ghi", "years", "first_year", "last_year"]].tolist()
    assert first == ["Puerto Nariño", 3.2344, 3, 2014, 2019]


def test_turkey_has_sunshine_and_ghi_in_two_units(data):
    found = read_monthly(data / "turkey/monthly.csv", stations=data / "turkey/stations.csv")
    assert found.groupby("station")[["ghi", "sunshine"]].count().gt(0).sum().tolist() == [11, 13]
    july = found.set_index(["station", "year", "month"]).loc["17296", 1985, 7]
    assert [july.ghi, july.sunshine] == pytest.approx([627.8 * 0.011622, 12.1], rel=1e-4)
    assert found["ghi"].max() < 9
