"""Long-term rasters as users download them, and the maps that they make alone."""

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr

from diffmap import DiffmapWarning, InputError, SettingsError
from diffmap.core.variables import MONTH_DAYS
from diffmap.mapping import fit_maps
from diffmap.solar.monthly import monthly_sun

DAYS = np.array(MONTH_DAYS)
PLACE = {"latitude": 24.25, "longitude": 44.25, "elevation": 500}


def raster(values, units=None, north=24.25):
    """Even values, or twelve, on cells of half a degree around `PLACE`."""
    axes = {"latitude": north + np.arange(-2, 2.1, 0.5), "longitude": np.arange(42.25, 47, 0.5)}
    ones = xr.DataArray(np.ones([len(axis) for axis in axes.values()]), axes)
    if np.ndim(values):
        values = xr.DataArray(values, {"month": range(1, 13)})
    return (values * ones).assign_attrs({"units": units} if units else {})


def at_place(background, **settings):
    return fit_maps(background=background, **settings).predict(**PLACE)


def annual(layers, name):
    return float(layers[name].sel(period="annual"))


@pytest.mark.filterwarnings("ignore:.*would also suit")
@pytest.mark.parametrize("per_kwh_a_day", [1, 365, 3.6, 1000, 3600, 1000 / 24])
def test_the_sun_tells_the_unit(per_kwh_a_day):
    layers = at_place({"ghi": raster(5.8 * per_kwh_a_day), "dni": raster(6.0 * per_kwh_a_day)})
    assert annual(layers, "ghi") == pytest.approx(5.8 * 365, rel=1e-4)
    assert annual(layers, "dni") == pytest.approx(6.0 * 365, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*would also suit")
@pytest.mark.parametrize("per_kwh_a_month", [1, 1 / DAYS, 1000 / 24 / DAYS])
def test_twelve_bands_keep_their_months(per_kwh_a_month):
    """February's length tells kWh a month from W/m2, whose numbers are alike."""
    clearness = 0.5 + 0.08 * np.sin(np.arange(12) * np.pi / 6)
    ghi = clearness * monthly_sun(np.array([24.25])).extraterrestrial[:, 0]
    layers = at_place({"ghi": raster(ghi * per_kwh_a_month), "dni": raster(4.0)})
    np.testing.assert_allclose(layers.ghi[:12], ghi, rtol=1e-4)
    assert annual(layers, "dni") == pytest.approx(4.0 * 365, rel=1e-4)


def test_a_doubtful_unit_is_never_settled_in_silence():
    with pytest.raises(InputError, match="suit both kWh/m2/year and Wh/m2/day"):
        at_place({"dni": raster(3300)})
    with pytest.warns(DiffmapWarning, match="read as kWh/m2/year, but .* Wh/m2/day"):
        at_place({"dni": raster(2400)})
    assert annual(at_place({"dni": raster(3300, "kWh/m2")}), "dni") == pytest.approx(3300)
    stated = at_place({"dni": raster(3300)}, background_units="Wh/m2/day")
    assert annual(stated, "dni") == pytest.approx(3.3 * 365)


@pytest.mark.parametrize(
    "given", [("ghi",), ("dni",), ("ghi", "dhi"), ("dni", "dhi"), ("ghi", "dni", "dhi")]
)
def test_any_subset_keeps_its_totals_and_derives_the_rest(given):
    """The means of Saudi Arabia's stations, in kWh/m2 a day."""
    measured = {"ghi": 6.0, "dni": 5.8, "dhi": 2.15}
    layers = at_place({name: raster(measured[name], "kWh/m2/day") for name in given})
    for name, value in measured.items():
        tolerance = 1e-4 if name in given else 0.15
        assert annual(layers, name) == pytest.approx(365 * value, rel=tolerance)


def test_the_arctic_keeps_its_totals_through_the_polar_night():
    given = {"ghi": raster(1.9, north=70), "dni": raster(2.0, "kWh/m2/day", north=70)}
    layers = fit_maps(background=given).predict(70, 44, 0)
    assert annual(layers, "ghi") == pytest.approx(1.9 * 365, rel=1e-3)
    assert annual(layers, "dni") == pytest.approx(2.0 * 365, rel=1e-3)


def test_the_error_is_the_stated_one_and_is_called_so():
    given = {"ghi": raster(5.8), "dni": raster(6.0)}
    model = fit_maps(background=given, background_error={"dni": 6})
    layers = model.predict(**PLACE)
    assert float(layers.dni_sd) == pytest.approx(0.06 * 6.0 * 365, rel=1e-4)
    assert annual(layers, "ghi_sd") == pytest.approx(0.047 * 5.8 * 365, rel=1e-4)
    assert (layers.monthly_dni_sd[:12] > 0.2 * layers.dni[:12]).all()
    for words in ("months are an assumption", "given by the user", "as Solargis states"):
        assert words in model.accuracy


def test_a_sea_of_zeros_does_not_darken_the_coast(tmp_path):
    coast = raster(5.8).where(lambda cells: cells.longitude < 44.5, 0).rio.write_crs(4326)
    coast.rio.set_spatial_dims("longitude", "latitude").rio.to_raster(tmp_path / "ghi.tif")
    layers = fit_maps(background=f"ghi={tmp_path}/ghi.tif").predict(24.25, 44.5, 0)
    assert annual(layers, "ghi") == pytest.approx(5.8 * 365, rel=1e-4)


@pytest.mark.parametrize(
    ("background", "settings", "message"),
    [
        ({"ghi": raster(0.6)}, {}, "the sun does not allow"),
        ({"ghi": raster(5.8)}, {"background_units": "W/m2"}, "does not allow for GHI in W/m2"),
        ({"ghi": raster(5.8)}, {"background_units": "suns"}, "'suns' is not known"),
        ({"ghi": raster(5.8)}, {"background_error": {"dni": 0.09}}, "no error of 0.5 to 50"),
        ({"dhi": raster(2.0)}, {}, "says too little"),
        ({"ghi": raster(5.8), "gti": raster(6.2)}, {}, "'gti' is none of"),
        (raster(5.8), {}, "say what the DataArray holds"),
    ],
)
def test_mistakes_are_named(background, settings, message):
    with pytest.raises((InputError, SettingsError), match=message):
        fit_maps(background=background, **settings)
