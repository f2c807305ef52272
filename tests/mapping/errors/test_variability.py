import numpy as np
import pytest
import xarray as xr

from diffmap.climate.variability import year_to_year
from diffmap.mapping.base import Places
from diffmap.mapping.errors.variability import Variability, year_layers


def along_the_equator(longitude):
    longitude = np.asarray(longitude, float)
    return Places(0 * longitude, longitude, 0 * longitude)


def pooled(years, longitude):
    """From annual DNI on (station, year)."""
    found = year_to_year(years[:, None].repeat(12, axis=1))
    monthly = xr.Dataset({name: ("station", values) for name, values in found.items()})
    return Variability.of(monthly, along_the_equator(longitude))


def test_short_records_are_pooled_by_region_and_a_changed_sensor_counts_for_little():
    longitude = np.r_[np.linspace(0, 2, 150), np.linspace(20, 22, 150)]
    years = np.random.default_rng(0).normal(1, np.where(longitude < 10, 0.03, 0.09), (5, 300)).T
    years[::30, 2] *= 0.5
    cv, _ = pooled(years, longitude).shares(along_the_equator([1, 21]))
    assert cv == pytest.approx([0.03, 0.09], rel=0.12)


@pytest.mark.parametrize(("count", "map_sd"), [(5, 0), (10, 100)])
def test_nine_further_years_in_ten_exceed_the_p90(count, map_sd):
    random, exceeded = np.random.default_rng(1), []
    for _ in range(300):
        years = random.normal(2000, 120, (1, count))
        shares = pooled(years, [0]).shares(along_the_equator([0]))
        layers = year_layers(shares, years.mean() + random.normal(0, map_sd), map_sd)
        exceeded.append(random.normal(2000, 120, 200) > layers["dni_p90_year"])
    assert np.mean(exceeded) == pytest.approx(0.9, abs=0.02)


def test_too_few_years_give_none_and_say_so():
    with pytest.warns(match="needs 5 whole years.*has 4"):
        assert pooled(np.random.default_rng(0).normal(1, 0.1, (9, 4)), np.arange(9)) is None


def test_the_margin_is_the_textbook_prediction_interval():
    monthly = xr.Dataset({"dni_year_cv": ("station", [0.05]), "whole_years": ("station", [5])})
    place = along_the_equator([0])
    layers = year_layers(Variability.of(monthly, place).shares(place), 2000, 0)
    # Student's t at 90 % with 3 degrees of freedom is 1.638; sqrt(1 + 1/5) is 1.0954
    assert layers["dni_p90_year"] == pytest.approx(2000 - 1.638 * 100 * 1.0954, abs=0.1)
