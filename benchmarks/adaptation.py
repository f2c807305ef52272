"""How well `diffmap adapt` finds a site's long-term DNI: `python -m benchmarks.adaptation`.

At Arkona (DWD), each year in turn is the campaign, and the truth is the mean of all the measured
years. The long series are SIMULATED from the same records. At Sunyani (World Bank), the series is
NASA POWER's, and alternate months are held back.
"""

import tempfile
import warnings

import numpy as np
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from benchmarks.p90_year import arkona_hours
from diffmap import climate
from diffmap.climate.adaptation import correction, exceedance
from diffmap.climate.adaptation.site import adapt
from diffmap.core.variables import IRRADIANCE, Z90
from diffmap.solar import sun_of


def with_bias(hours: xr.Dataset, noise: float = 0) -> xr.Dataset:
    """About 10 % too bright: more so in summer, and in cloudy hours.

    `noise` is the scatter of a day's DNI. A month's has a quarter of it besides, and GHI a third.
    """
    time, random = hours.indexes["time"], np.random.default_rng(0)
    clearness = hours["ghi"] / np.maximum(sun_of(hours).extraterrestrial, 1)
    bias = 1.1 + 0.06 * np.sin(2 * np.pi * (time.day_of_year.to_numpy() - 100) / 365)
    bias = bias + 0.25 * (0.55 - clearness.clip(0, 0.8))
    days, months = (time.to_period(step).factorize()[0] for step in "DM")
    error = random.normal(0, noise, days.max() + 1)[days]
    error += random.normal(0, noise / 4, months.max() + 1)[months]
    factors = {"ghi": np.exp(error / 3), "dhi": 1, "dni": np.exp(error - noise**2 / 2)}
    return hours.assign({name: hours[name] * bias * factors[name] for name in IRRADIANCE})


def long_term_dni(hours: xr.Dataset) -> float:
    months = exceedance.month_totals(correction.day_totals(correction.hours_table(hours)))
    return months["dni"].groupby("month").mean().sum()


def show_arkona(name: str, truth: xr.Dataset, series: xr.Dataset) -> None:
    """The sensors are the truth here, and so are these years: neither's error is counted."""
    wanted, errors, stated = long_term_dni(truth), [], []
    for year in np.unique(truth["time"].dt.year):
        campaign = truth.sel(time=str(year))
        if campaign["dni"].count() > 0.9 * 8760:
            result = adapt(campaign, series)
            found = result.exceedance.query("quantity == 'dni'")["p50"].iloc[0]
            errors.append(found / wanted - 1)
            stated.append(np.hypot(*result.uncertainty.loc["dni", ["campaign", "method"]]))
    misses = np.abs(errors)
    print(
        f"{name}: {long_term_dni(series) / wanted - 1:+.1%} before. After, over {len(errors)} "
        f"campaigns, {np.sqrt(np.mean(misses**2)):.1%} RMS and {misses.max():.1%} at worst; stated "
        f"{np.mean(stated):.1%}; the interval holds {np.mean(misses < Z90 * np.array(stated)):.0%}"
    )


def show_sunyani() -> None:
    with tempfile.TemporaryDirectory() as out:
        result = diffmap.adapt_series(
            records=data_folder() / "diffuse_world" / "sunyani.csv.gz",
            background=data_folder() / "satellite" / "sunyani_nasapower.csv.gz",
            lat=7.34865,
            lon=-2.34034,
            elevation=330,
            units="W/m2",
            out=out,
        )
    print(f"Sunyani\n{correction.bias_table(result.held_back).round(1).to_string(index=False)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    show_sunyani()
    arkona = arkona_hours()
    show_arkona("A planted bias", arkona, with_bias(arkona))
    noisy = with_bias(arkona, noise=0.25)
    show_arkona("The same, with a satellite's scatter", arkona, noisy)
    modelled = climate.fill_gaps(diffmap.split(noisy[["ghi"]], "erbs")).compute()
    show_arkona("The same GHI, with DNI by Erbs's model", arkona, modelled)
