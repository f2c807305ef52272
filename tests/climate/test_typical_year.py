import numpy as np
import xarray as xr

from diffmap import climate
from diffmap.solar import sun_of
from tests.support import make_records

PLACE = [(50.0, 0.0, 0)]


def steady_beam(records):
    """DNI is 500 W/m2 whenever the sun is up, and the diffuse sensor reads a tenth high."""
    sun = sun_of(records)
    dni, dhi = 500 * sun.sunlit, 0.1 * sun.extraterrestrial
    values = {"ghi": dni * sun.cos_zenith + dhi, "dhi": 1.1 * dhi, "dni": dni, "filled": dni < 0}
    return records.assign({name: (("station", "time"), v) for name, v in values.items()})


def year_of(filled, year=2021.0):
    monthly = xr.Dataset({"year": (("station", "month"), np.full((1, 12), year))})
    return climate.typical_year(filled, monthly).squeeze()


def test_components_that_do_not_close_stay_as_they_were_read():
    filled = steady_beam(make_records(PLACE))
    np.testing.assert_allclose(year_of(filled).dhi[24:-24], filled.dhi[0, 24:-24], atol=0.05)


def test_hours_that_lie_off_the_clock_are_moved_to_it():
    records = make_records(PLACE, "2020-12-31", 367)
    late = steady_beam(records.assign(offset=records.ghi * 0 + 1200))
    truth = steady_beam(make_records(PLACE)).squeeze()
    late["temperature"] = late.ghi * 0 + (np.arange(late.sizes["time"]) - 24 + 1 / 3) / 1000
    year = year_of(late)
    np.testing.assert_allclose(year.temperature, np.arange(8760) / 1000, atol=1e-5)
    np.testing.assert_allclose(year.dni, truth.dni, atol=0.5)


def test_a_month_with_no_typical_year_comes_from_its_fullest():
    filled = steady_beam(make_records(PLACE, "1968-01-01", 731))
    time = filled.time.dt
    lost = (time.day < 9) & ((time.year == 1968) == (time.month == 5))
    year = year_of(filled.assign(ghi=filled.ghi.where(~lost)), np.nan).year.values
    assert year[[24 * 100, 24 * 130]].tolist() == [1968, 1969]
