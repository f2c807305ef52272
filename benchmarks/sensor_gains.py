"""How well the sensors' gains are estimated, and what `--sensors calibrate` does to a map.

python -m benchmarks.sensor_gains [PART]...

The parts: clear_sky, planted, shapes, shade, shade_changing, shade_measured, not_shade, taiwan,
haze, lanyu, brazil and speed.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import rioxarray
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap import climate, quality
from diffmap.core.variables import Z90
from diffmap.quality import diagnosis
from diffmap.quality.gain import estimate
from diffmap.quality.gain.clear_sky_model import monthly_residuals
from diffmap.solar import sun_of
from scripts.measured_stations import measured_stations, sound

ROUNDS = 10


def dutch() -> xr.Dataset:
    return diffmap.read_study("netherlands")[["ghi"]].compute()


def years_of(records: xr.Dataset, times: xr.DataArray) -> np.ndarray:
    return (times.values - records["time"].values[0]) / np.timedelta64(8766, "h")


def with_gains(clean: xr.Dataset, gain) -> xr.Dataset:
    """`gain` is a function of the years since the records began."""
    return clean.assign(ghi=clean["ghi"] * gain(years_of(clean, clean["time"])).astype(np.float32))


def treated(records: xr.Dataset, sensors: str) -> xr.Dataset:
    return quality.treat(records, quality.diagnose(records, sensors=sensors))


def monthly(records: xr.Dataset, sensors: str, stations=slice(None)) -> xr.Dataset:
    chosen = treated(records, sensors).isel(station=stations)
    daily = climate.daily_totals(climate.fill_gaps(diffmap.split(chosen)))
    return climate.monthly_values(daily, climate="all-years").sel(window="daylight")


def fractions(records: xr.Dataset, sensors: str) -> xr.DataArray:
    return monthly(records, sensors)["diffuse_fraction"]


def rms(values) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def gain_errors(clean: xr.Dataset, gain) -> tuple[float, float, float]:
    """Of the estimated gains: the mean and RMS error, and the share inside the 90 % interval."""
    gains = quality.diagnose(with_gains(clean, gain)).gains
    error = gains["gain"] - gain(years_of(clean, gains["month"]) + 1 / 24)
    inside = (abs(error) < Z90 * gains["sd"]).sum() / error.count()
    return float(error.mean()), rms(error), float(inside)


def neglect(seed: int, loss: float = 0.06, decay: float = 0.012):
    rng = np.random.default_rng(seed)
    start, rate = 1 - abs(rng.normal(0, loss, (33, 1))), rng.uniform(0, decay, (33, 1))
    return lambda years: start * (1 - rate * years)


def clear_sky() -> None:
    """The bias of the clear-sky model at research and reference stations, and its stated error.

    The model's coefficients were set with these stations, so this is no independent test.
    """
    rows = {}
    for name, records in measured_stations().items():
        with mock.patch.object(estimate, "monthly_residuals", wraps=monthly_residuals) as spy:
            quality.diagnose(records)
        monthly = monthly_residuals(*spy.call_args.args)
        rows[name] = np.nanmedian(monthly.residual), monthly.model_sd.item()
    table = pd.DataFrame(rows, index=["bias", "sd"]).T.dropna()
    print(table.sort_values("bias").round(3).to_string())
    inside = (table["bias"].abs() < Z90 * table["sd"]).sum()
    print(f"Mean {table['bias'].mean():+.3f}, RMS {rms(table['bias']):.3f}")
    print(f"{inside} of {len(table)} are inside the 90 % interval")


def planted() -> None:
    """Gains of 1 - |N(0, 0.06)| that decay by up to 1.2 % a year, and their effect."""
    clean = dutch()
    truth = fractions(clean, "exclude")
    print(f"The clean network moves by {rms(fractions(clean, 'calibrate') - truth):.4f}")
    rows = []
    for gain in map(neglect, range(100, 100 + ROUNDS)):
        spoilt = with_gains(clean, gain)
        errors = [rms(fractions(spoilt, sensors) - truth) for sensors in ("exclude", "calibrate")]
        rows.append([*errors, *gain_errors(clean, gain)])
    table = pd.DataFrame(rows, columns=["exclude", "calibrate", "bias", "rmse", "inside"])
    print(table.agg(["mean", "min", "max"]).round(4))


def shapes() -> None:
    """Networks that go wrong in other ways."""
    clean, rng = dutch(), np.random.default_rng(100)
    normal, uniform = rng.normal(size=(33, 1)), rng.uniform(size=(33, 1))
    gains = {
        "1 - abs(N(0, 0.03)), decay of up to 0.5 % a year": neglect(100, 0.03, 0.005),
        "1 - abs(N(0, 0.10)), decay of up to 1.2 % a year": neglect(100, 0.10),
        "N(1, 0.03)": lambda years: 1 + 0.03 * normal + 0 * years,
        "A third 7 % low": lambda years: 1 - 0.07 * (uniform < 1 / 3) + 0 * years,
        "3 % a year, cleaned every third year": lambda years: (
            1 - 0.03 * ((years + 3 * uniform) % 3)
        ),
        "All 1 % a year": lambda years: 1 - 0.01 * years,
        "All 4 % low": lambda years: 0.96 + 0 * years,
        "All 8 % low": lambda years: 0.92 + 0 * years,
    }
    for name, gain in gains.items():
        print("| {} | {:+.3f} | {:.3f} | {:.0%} |".format(name, *gain_errors(clean, gain)))


def with_obstacles(clean: xr.Dataset, stations: np.ndarray, rng) -> xr.Dataset:
    """Each of these stations loses its beam for 2 to 5 hours of an equinox's day.

    The beam is modelled, unless the records have measured DHI. Only GHI is returned.
    """
    hours = np.zeros((clean.sizes["station"], 1))
    hours[stations] = rng.uniform(2, 5, (stations.size, 1))
    from_noon = (sun_of(clean).solar_time - 12) * rng.choice([-1, 1], hours.shape)
    hidden = (from_noon - (6 - hours) + 0.5).clip(0, 1) * (hours > 0)
    dhi = (clean if "dhi" in clean else diffmap.split(clean))["dhi"].values
    beam = np.nan_to_num(clean["ghi"].values - dhi).clip(0)
    return clean[["ghi"]].assign(ghi=clean["ghi"] - (hidden * beam).astype(np.float32))


def shade_errors(ours: xr.Dataset, truth: xr.Dataset) -> dict[str, float]:
    """Of the monthly values at the stations of `truth`: mean errors, and RMS errors."""
    ours, truth = xr.align(ours, truth)
    kept = ours["dni"].notnull()
    by_station = ours["dni"].sum("month") / truth["dni"].where(kept).sum("month") - 1
    return {
        "months kept": float(kept.sum() / truth["dni"].count()),
        **{n: float(ours[n].sum() / truth[n].where(kept).sum() - 1) for n in ("ghi", "dni")},
        "dni of a station, rms": rms(by_station),
        "dni of a month, rms": rms(ours["dni"] / truth["dni"] - 1),
        "fraction, rms": rms(ours["diffuse_fraction"] - truth["diffuse_fraction"]),
    }


def shade(part_of_record: bool = False) -> None:
    """Obstacles in the east or west of a quarter of the stations."""
    clean, rng = dutch(), np.random.default_rng(100)
    found = quality.diagnose(clean).gains["in_shade"].any(["season", "hour"])
    print(f"In the clean network, {found.sum().item()} of {found.size} stations are in shade")
    truth, rows = monthly(clean, "correct"), []
    for _ in range(ROUNDS):
        stations = rng.choice(33, 8, replace=False)
        spoilt = with_obstacles(clean, stations, rng)
        if part_of_record:
            elapsed = np.linspace(0, 1, clean.sizes["time"])
            stands = (elapsed > rng.uniform(0.2, 0.8, (33, 1))) == (rng.uniform(size=(33, 1)) < 0.5)
            spoilt["ghi"] = spoilt["ghi"].where(stands, clean["ghi"])
        for sensors in ("correct", "calibrate"):
            rows.append(
                {"sensors": sensors, **shade_errors(monthly(spoilt, sensors, stations), truth)}
            )
    print(pd.DataFrame(rows).groupby("sensors").mean().round(3).to_string())


def shade_changing() -> None:
    """The same obstacles, put up or taken down on a day between 20 and 80 % of the record."""
    shade(part_of_record=True)


def shade_measured() -> None:
    """Obstacles that take the measured beam. A station's neighbours are three copies of itself."""
    stations, rng, rows = measured_stations(), np.random.default_rng(100), []
    for name in sound(stations):
        one = stations[name][["ghi", "dhi"]].compute()
        one = one.assign(ghi=one["ghi"].where(one["dhi"].notnull()))
        if one.sizes["time"] < 8760:
            continue
        copies = one.isel(station=[0] * 4).assign_coords(station=list("abcd"))
        truth = monthly(copies[["ghi"]], "correct", [0])
        spoilt = with_obstacles(copies, np.array([0]), rng)
        for sensors in ("correct", "calibrate"):
            errors = shade_errors(monthly(spoilt, sensors, [0]), truth)
            rows.append({"sensors": sensors, "station": name, **errors})
    table = pd.DataFrame(rows).set_index(["sensors", "station"]).sort_index()
    print(
        table.round(3).to_string(), table.groupby("sensors").mean().round(3).to_string(), sep="\n"
    )


def not_shade() -> None:
    """Afternoon cloud over single stations, and clock errors too small for the clock check."""
    clean, rng, stations = dutch(), np.random.default_rng(100), np.arange(2, 33, 6)
    sun, share, minutes = sun_of(clean), np.zeros((33, 1)), np.zeros(33)
    share[stations, 0], minutes[stations] = (
        [0.7, 0.7, 0.8, 0.8, 0.9, 0.9],
        [10, -10, 15, -15, 22, -22],
    )
    cloudy = sun.days.spread(rng.uniform(size=(33, sun.days.dates.size)) < share)
    beam = np.nan_to_num(clean["ghi"].values - diffmap.split(clean)["dhi"].values)
    lost = (beam * cloudy * (sun.solar_time - 13).clip(0, 1)).astype(np.float32)
    cases = {
        "No beam on 70-90 % of afternoons": clean.assign(ghi=clean["ghi"] - lost),
        "Clocks 10-22 minutes off": clean.assign_coords(longitude=clean["longitude"] + minutes / 4),
    }
    for name, records in cases.items():
        found = quality.diagnose(records).gains["in_shade"].any(["season", "hour"])
        print(f"{name} at {stations.size} stations: {found.sum().item()} are taken for obstructed")


def taiwan() -> None:
    """All 31 stations, among them an east coast with mountains and afternoon cloud."""
    records = diffmap.read_study("taiwan", stations="taiwan-stations")[["ghi"]].compute()
    findings = quality.diagnose(records, sensors="calibrate").findings
    print(findings.query("check == 'shade'")[["station", "detail"]].to_string(index=False))
    kept, still = (monthly(records, s)["dni"].notnull() for s in ("correct", "calibrate"))
    print(f"Of {int(kept.sum())} station-months, calibrate loses {int((kept & ~still).sum())}")


def haze() -> None:
    """Sound stations alone, and a network under a simulated dusty season."""
    stations = measured_stations()
    change = pd.Series(
        {
            name: float(
                treated(r, "calibrate")["ghi"].sum() / treated(r, "report")["ghi"].sum() - 1
            )
            for name, r in stations.items()
            if name in sound(stations)
        }
    )
    print(f"GHI of {len(change)} sound stations, each calibrated alone, %:")
    print((100 * change).sort_values().round(1).to_dict())
    dusty = with_gains(dutch(), lambda years: 1 - 0.15 * (abs(years % 1 - 5 / 12) < 1 / 6))
    before, after = (
        r["ghi"].groupby("time.month").sum(...) for r in (dusty, treated(dusty, "calibrate"))
    )
    print(f"With April-July 15 % dimmer, GHI moves by at most {abs(after / before - 1).max():.1%}")


def lanyu() -> None:
    """The one place and month in which a network's sensor stands beside a reference."""
    network = diffmap.read_study("taiwan", stations="taiwan-stations").compute()
    gains = quality.diagnose(network).gains.sel(station="467620", month="2020-06-01")
    reference = measured_stations(("diffuse_world",))["lanyu"]["ghi"][0]
    own, reference = xr.align(network["ghi"].sel(station="467620"), reference)
    both = own.notnull() & reference.notnull().values
    ratio = float(own[both].sum()) / float(reference[both.values].sum())
    print(f"Lanyu: {ratio:.3f} of BSRN; estimated {gains['gain']:.3f} ± {gains['sd']:.3f}")


def atlas_at(name: str, longitude: xr.DataArray, latitude: xr.DataArray) -> np.ndarray:
    """The Global Solar Atlas's annual total, kWh/m2."""
    atlas = rioxarray.open_rasterio(data_folder() / f"atlas/{name}.tif")[0]
    return 365.25 * atlas.sel(x=longitude, y=latitude, method="nearest").values


def stations_over_atlas(tables) -> pd.DataFrame:
    """The mean departure from the atlas, of stations grouped by what quality control found."""
    stations = tables["stations"].query("used").merge(tables["sensors"], on="station")
    place = [xr.DataArray(stations[name].to_numpy()) for name in ("longitude", "latitude")]
    ratios = pd.DataFrame({n: stations[n] / atlas_at(n, *place) - 1 for n in ("ghi", "dni")})
    faulty = stations["station"].isin(
        tables["quality"].query("check in ['level', 'clock']").station
    )
    sound = ~faulty & (stations["shade"] == 0) & ((stations["mean_gain"] - 1).abs() < 0.02)
    group = np.select([sound, stations["shade"] > 0.01], ["sound", "shade over 1 %"], "others")
    return ratios.dropna().groupby(pd.Series(group)).agg(["mean", "count"])


def against_atlas(run) -> None:
    for name in ("ghi", "dni"):
        ours = rioxarray.open_rasterio(run.folder / f"maps/daylight/{name}_annual.tif")[0]
        atlas = atlas_at(name, ours.x, ours.y)
        area = np.cos(np.radians(ours.y.values))[:, None] * np.isfinite(ours.values + atlas)
        print(f"  {name}: {np.nansum(ours * area) / np.nansum(atlas * area) - 1:+.1%}")
    print(stations_over_atlas(run.tables).round(3))
    scores = run.tables["validation_scores"].query("method == 'kriging' & window == 'daylight'")
    print(scores[["scheme", "stations", "n", "rmse", "within_90_pct"]].round(4).to_string())


def brazil() -> None:
    """The map and the stations against the Global Solar Atlas, which the gains never see."""
    for sensors in ("exclude", "calibrate"):
        with tempfile.TemporaryDirectory() as folder:
            run = diffmap.run_study(
                "brazil", out=Path(folder) / "run", sensors=sensors, resolution=0.25
            )
            print(f"{sensors}: mean gain {run.tables['gains'].gain.mean():.3f}")
            against_atlas(run)


def speed() -> None:
    """The processor time of the gains, in that from records to monthly values."""
    spent: list[float] = []

    def timed(function):
        def call(*arguments, **options):
            began = time.process_time()
            result = function(*arguments, **options)
            spent.append(time.process_time() - began)
            return result

        return call

    names = ("estimate_gains", "find_obstructions", "gains_dataset")
    steps = {name: timed(getattr(diagnosis, name)) for name in names}
    for study in ("netherlands", "brazil"):
        for sensors in ("exclude", "correct", "calibrate"):
            with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(diagnosis, **steps):
                timed(diffmap.run_climate)(study, out=Path(folder) / "run", sensors=sensors)
            print(f"{study}, {sensors}: {spent.pop():.1f} s, of which the gains {sum(spent):.2f} s")
            spent.clear()


if __name__ == "__main__":
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    data_folder()
    of_shade = shade, shade_changing, shade_measured, not_shade, taiwan
    every = clear_sky, planted, shapes, *of_shade, haze, lanyu, brazil, speed
    parts = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
