"""Years synthesised from monthly sums."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.climate import relocate
from diffmap.climate.synthesis import synthesised_year
from diffmap.core.variables import IRRADIANCE
from diffmap.siting.rough_yield import rough_yield, trough_optics

HOURS = pd.date_range("2001", periods=8760, freq="h")


def place_with(latitude, longitude, beam, diffuse):
    """A place whose months have these shares of the cleanest beam and of the light above."""
    place = xr.Dataset(coords={"latitude": latitude, "longitude": longitude, "elevation": 500.0})
    sun = relocate.year_sun(place, 0)
    dni, dhi = beam * relocate.clean_beam(sun), diffuse * sun.extraterrestrial[0]
    hours = {"ghi": dhi + dni * sun.cos_zenith[0], "dhi": dhi, "dni": dni}
    return place.assign({name: ("period", relocate.monthly_sums(v)) for name, v in hours.items()})


def year_at(place, seed=0, zone=None):
    return relocate.relocate(synthesised_year(place, seed), place, zone)


@pytest.mark.parametrize(
    ("latitude", "longitude", "beam", "diffuse"),
    [(-24, -69, 0.88, 0.07), (25, 46, 0.45, 0.26), (60, 179.9, 0.1, 0.25), (78, 16, 0.2, 0.25)],
)
def test_the_hours_are_possible_and_add_up_to_the_months(latitude, longitude, beam, diffuse):
    place = place_with(latitude, longitude, beam, diffuse)
    year = year_at(place)
    sun = relocate.year_sun(place, float(year.utc_offset))
    assert relocate.monthly_misfit(year, place) < 0.005
    assert (year.dhi >= 0).all() and (year.ghi <= sun.extraterrestrial[0] + 0.01).all()
    assert (year.dni >= 0).all() and (year.dni[~sun.up[0]] == 0).all()


def test_a_seed_gives_one_year_and_another_seed_other_spells():
    place = place_with(35, 0, 0.5, 0.2)
    xr.testing.assert_identical(year_at(place, 1), year_at(place, 1))
    assert np.abs(year_at(place, 1).dni - year_at(place, 2).dni).mean() > 50


def test_clear_and_overcast_days_come_in_spells():
    place = place_with(35, 0, 0.45, 0.2)
    clean = relocate.clean_beam(relocate.year_sun(place, 0))
    days = pd.DataFrame({"dni": year_at(place).dni, "clean": clean}, HOURS).resample("D").sum()
    share = days.dni / days.clean
    assert (share < 0.1).mean() > 0.05 and (share > 0.7).mean() > 0.1
    assert 0.15 < share.autocorr() < 0.5


def test_haze_dims_the_clearest_hours_and_clouds_do_not():
    hazy, cloudy = (year_at(place_with(25, 0, 0.4, diffuse)).dni for diffuse in (0.3, 0.17))
    assert hazy.quantile(0.98) < cloudy.quantile(0.98) - 30


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("station", ["diffuse/abq", "diffuse_world/bauchi"])
def test_a_trough_collects_as_much_as_from_measured_hours(data, station):
    from diffmap import typical_years

    file = data / f"{station}.csv.gz"
    real = typical_years(records=file, stations=file.with_name("stations.csv"), units="W/m2")
    real, zone = real.isel(station=0), real.utc_offset.item()
    sums = {name: ("period", relocate.monthly_sums(real[name].values)) for name in IRRADIANCE}
    made = year_at(real.drop_dims("hour").assign(sums), zone=zone)
    optics, air = trough_optics(relocate.year_sun(real, zone))[0], np.full(8760, 20)
    found, wanted = (rough_yield(year.dni.values * optics, air, 2, 6) for year in (made, real))
    assert found == pytest.approx(wanted, rel=0.03)
