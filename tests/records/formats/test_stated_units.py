"""A unit that a file states is honoured or refused, whatever its format's usual one is."""

import numpy as np
import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records
from diffmap.records.parse.units import find_unit, unknown_unit
from tests.records.formats.simulated import DAILY, HOURLY, rows
from tests.records.samples import readings, write

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")

LAYOUTS = {  # the header, with the units of GHI and DHI; and a row, with the hour and the readings
    "midc": (
        "DATE (MM/DD/YYYY),HOUR-MST,Global Horizontal [{}],Diffuse Horizontal [{}]\n",
        "6/13/2020,{},{},{}",
    ),
    "meteoswiss": ("stn;time;gre000h0 ({});ods000h0 ({})\n", "BAS;20200613{};{};{}"),
    "dwd": ("STATIONS_ID;MESS_DATUM;FG_LBERG [{}];FD_LBERG [{}]\n", "1;20200613{}:00;{};{}"),
    "a row of units": (
        "Timezone: UTC\ntime,ghi_pyr,dhi\nyyyy-mm-dd hh:mm,{},{}\n",
        "2020-06-13 {}:00,{},{}",
    ),
    "a legend": (
        "# cglo: global ({})\n# chim: diffuse ({})\ntime,station,cglo,chim\n",
        "2020-06-13T{}:00+00:00,1,{},{}",
    ),
    "plain": ("time_end_utc,GHI ({}),DHI ({})\n", "2020-06-13 {}:00,{},{}"),
}


def opened(folder, text, **options):
    return open_records(write(folder / "a.csv", text), lat=45, lon=15, **options).compute()


def in_units(layout, ghi, dhi):
    header, row = LAYOUTS[layout]
    return header.format(ghi, dhi) + rows(row, (11, 0.1, 180), (12, 0.2, 360))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_column_is_read_in_its_own_unit(layout, tmp_path):
    records = opened(tmp_path, in_units(layout, "K W Hr/M^2", "kJ/m²"))
    np.testing.assert_allclose(readings(records), [100, 200], rtol=1e-6)
    np.testing.assert_allclose(readings(records, "dhi"), [50, 100], rtol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_unknown_unit_is_refused_until_the_user_gives_one(layout, tmp_path):
    text = in_units(layout, "BTU/ft^2", "BTU/ft^2")
    with pytest.raises(InputError, match=r"the unit 'BTU/ft\^2' of the column .* Pass --units"):
        opened(tmp_path, text)
    records = opened(tmp_path, text, units="3.15 Wh/m2")
    np.testing.assert_allclose(readings(records, "dhi"), [567, 1134], rtol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_diffuse_in_an_unknown_unit_is_left_out(layout, tmp_path):
    with pytest.warns(DiffmapWarning, match="does not know its unit 'MJ/m2 x 100'"):
        assert "dhi" not in opened(tmp_path, in_units(layout, "kW/m2", "MJ/m2 x 100"))


@pytest.mark.parametrize(
    ("name", "watts"),
    [
        ("Global [K W Hr/M^2]", 1000),
        ("GHI (Kilo Watts/m2)", 1000),
        ("GHI (kilowatt-hours per square metre)", 1000),
        ("Kjoules/ sq metre", 1 / 3.6),
        ("GHI (M J/m2)", 1000 / 3.6),
        ("GHI (mW/cm2)", 10),
        ("GHI (kJ/m2/s)", 1000),
        ("GHI in 0.01 MJ/m2", 10 / 3.6),
        ("GHI_0 2 m W/m2", 1),
        ("GHI (J/cm2/10min)", 10 / 3.6),
    ],
)
def test_no_part_of_a_unit_is_lost(name, watts):
    assert find_unit(name).to_watts(3600) == pytest.approx(watts)


@pytest.mark.parametrize(
    "unit",
    ["W/m2 x 10", "W/m2*100", "10^4 J/m2", "1/10 W/m2", "tenths of W/m2", "µW/cm2", "MJ", "mV"],
)
def test_a_unit_that_is_partly_understood_is_unknown(unit):
    assert find_unit(f"GHI ({unit})") is None
    assert unknown_unit(f"GHI ({unit})")


@pytest.mark.parametrize("unit", ["MJ", "MJ/m?", "MJ/mï¿½", "MJ/?"])
def test_a_formats_own_unit_may_be_cut_short_or_garbled(unit, tmp_path):
    text = DAILY["kma"][1].replace("합계 일사량(MJ/m2)", f"합계 일사량({unit})")
    np.testing.assert_allclose(readings(opened(tmp_path, text)), [100, 200], rtol=1e-6)


def test_saurans_row_of_units_holds_where_it_can_be_true(tmp_path):
    text = HOURLY["sauran"][1].replace(",50\n", ",0.05\n").replace(",100\n", ",0.1\n")
    np.testing.assert_allclose(readings(opened(tmp_path, text), "dhi"), [50, 100], rtol=1e-6)


def test_a_zone_in_a_columns_name_prevails_too(tmp_path):
    text = HOURLY["smhi"][1].replace("Tid (UTC)", "Tid (UTC+1)").replace(";R", ";G")
    assert str(readings(opened(tmp_path, text)).index[0]) == "2020-06-13 09:00:00"


@pytest.mark.parametrize(
    "names",
    [
        "Max Global Horizontal [W/m^2],Avg Global Horizontal [W/m^2]",
        "Global Horizontal (stdev) [W/m^2],Global Horizontal [W/m^2]",
        "Global PSP (Accumulated) [kWhr/m^2],Global PSP [W/m^2]",
        "Global Horiz [umol/s/m^2],Global Horiz [W/m^2]",
    ],
)
def test_a_column_beside_the_mean_is_not_taken_for_it(names, tmp_path):
    text = f"DATE (MM/DD/YYYY),MST,{names}\n6/13/2020,11:00,9,100\n6/13/2020,12:00,9,200\n"
    assert readings(opened(tmp_path, text)).tolist() == [100, 200]


def test_a_loggers_voltages_and_temperatures_are_not_irradiance(tmp_path):
    text = "TOA5,mast\nTIMESTAMP,GHI_Temp_Avg,SolarRad_Avg,DHI_mV_Avg,DHI_Avg\n"
    text += "TS,Deg C,W/m^2,mV,W/m^2\n,Avg,Avg,Avg,Avg\n"
    text += rows("2020-06-13 {}:00:00,25,{},0.4,{}", (11, 100, 50), (12, 200, 100))
    records = opened(tmp_path, text, timezone="UTC")
    assert (readings(records).tolist(), readings(records, "dhi").tolist()) == (
        [100, 200],
        [50, 100],
    )
