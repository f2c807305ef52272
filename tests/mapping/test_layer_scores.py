"""tables/accuracy.csv, against maps that are really made without each station."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.export.run.accuracy import accuracy_lines, accuracy_summary
from diffmap.mapping import fit_maps
from tests.mapping.planted import monthly, noisy, plane, scattered

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


def network(count):
    places = scattered(count)
    stations = monthly(places, noisy(plane(places), 0.02))
    gain = xr.DataArray(noisy(np.ones(count), 0.03, seed=4), dims="station")
    return stations.assign(ghi=stations.ghi * gain, dni=stations.dni * gain)


def scores(stations, method="regression"):
    table = fit_maps(stations, method=method).layer_scores
    return table.query("scheme == 'station'").set_index(["quantity", "period"]).sort_index()


def test_the_errors_are_those_of_maps_made_without_each_station():
    stations = network(7)
    stations["diffuse_fraction"][0, :, 3] = stations["ghi"][0, :, 3] = np.nan
    stations["dni"][0, :, 3] = np.nan
    mapped = [
        fit_maps(stations.drop_sel(station=name), method="regression").predict(
            *(float(own[key]) for key in ("latitude", "longitude", "elevation"))
        )
        for name, own in ((name, stations.sel(station=name)) for name in stations.station.values)
    ]
    own, table = stations.sel(window="daylight"), scores(stations)
    own["dhi"] = own.diffuse_fraction * own.ghi
    for quantity in ("ghi", "dhi", "dni"):
        predicted = np.array([each[quantity].values for each in mapped])
        observed = own[quantity].transpose("station", "month").values
        pairs = {
            "month": (predicted[:, :12], observed),
            "annual": (predicted[:, 12], observed.sum(axis=1)),
        }
        for period, (guess, truth) in pairs.items():
            row, error = table.loc[quantity, period], 100 * (guess - truth) / np.nanmean(truth)
            assert row.n == {"month": 83, "annual": 6}[period]
            assert row.mbe_pct == pytest.approx(np.nanmean(error), abs=1e-3)
            assert row.rmse_pct == pytest.approx(np.nanmean(error**2) ** 0.5, rel=1e-3)


def test_the_intervals_hold_nine_in_ten():
    assert scores(network(150), "kriging").within_90_pct.between(84, 96).all()


def test_a_quantity_is_scored_against_measurements_where_there_are_enough():
    stations = network(12)
    stations["measured"][2:] = 0
    stations.coords["source"] = "station", ["hourly"] * 7 + ["sunshine"] * 5
    rows = scores(stations).xs("annual", level="period")
    assert rows.loc["ghi", ["against", "stations"]].tolist() == ["measured", 7]
    assert rows.loc["dni", ["against", "stations"]].tolist() == ["modelled", 12]


@pytest.mark.parametrize("method", ["regression", "kriging"])
def test_dni_follows_a_dni_bhi_ratio_that_changes_across_the_region(method):
    stations = network(12)
    stations["dni"] = stations.dni * (1 + 0.03 * (stations.longitude - 10))
    model = fit_maps(stations, method=method, form="intercept+latitude+longitude+elevation")
    year = model.predict([47.5] * 2, [9, 11], [700] * 2).isel(period=12)
    west, east = (year.dni / (year.ghi - year.dhi)).values
    assert east / west == pytest.approx(1.03 / 0.97, rel=0.005)


def test_the_summary_gives_per_cent_and_what_it_is_against():
    columns = ["quantity", "period", "scheme", "rmse_pct", "against"]
    rows = [("dni", "month", "station", 7.26, "modelled"), ("ghi", "month", "station", None, "")]
    table = pd.DataFrame(rows, columns=columns)
    assert accuracy_summary(table).values.tolist() == [["DNI", "7.3%", "-", "-", "modelled values"]]
    assert accuracy_lines(table)[1] == "DNI: month 7.3%, year -, against modelled values."
    assert accuracy_lines(table[:0]) == accuracy_lines(None) == []
