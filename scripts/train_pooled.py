"""Train `pooled-2` and `pooled-2-daily` on the measured stations in $DIFFMAP_DATA.

    python -m scripts.train_pooled

rewrites diffmap/models/formulas/pooled_2.json. It is seeded: one machine gives the same numbers
each time, and another's rounding gives weights that score the same. Released weights never
change, so new data or inputs need a new model name.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import DAY, HOUR
from diffmap.models import Model, get_model
from diffmap.models.fitting.samples import measured_days
from diffmap.models.formulas import network_inputs, pooled
from diffmap.models.formulas._mlp import BATCH
from diffmap.models.predictors import Sky
from diffmap.quality import flag, flag_diffuse, mask
from diffmap.solar import sun_of
from scripts import simulated_skies as simulated
from scripts.measured_stations import WORTH, Stations, measured_stations

SEED = 0
FAULTS = "bsrn tracker ghi scale"  # the default checks less the low sun, which a model must serve
TURBIDITY_NOISE = 0.6  # how far off the climatology is taken to be, in every copy
DECAY = 1e-5
GROUP = 16  # rows drawn together from one month of one copy
# How much a month's squared error of DHI, and of DNI, counts beside an hour's or a day's.
MONTHLY_DHI, MONTHLY_DNI = 1.5, 0.75


@dataclass(frozen=True)
class Copy:
    """A simulated variant of every record; `errors` are the arguments of `spoilt`."""

    weight: float = 1.0
    dust: float = 0.0  # added optical depth
    valley: bool = False
    snow: bool = False
    errors: dict[str, float] = field(default_factory=dict)


COPIES = (
    Copy(),
    Copy(errors={"gain": 0.025, "clock": 240}),
    Copy(errors={"gain": 0.025, "clock": 600, "gaps": 0.05}),
    Copy(errors={"gain": 0.025, "gaps": 0.35}),
    Copy(errors={"gain": 0.02, "days": 5}),
    Copy(errors={"gain": 0.02, "days": 1}),
    Copy(0.7, dust=0.15, errors={"gain": 0.02}),
    Copy(0.7, dust=0.3, errors={"gain": 0.02}),
    Copy(0.7, dust=0.25, errors={"gain": 0.02, "clock": 240, "gaps": 0.1}),
    Copy(0.4, valley=True, errors={"gain": 0.02}),
    Copy(snow=True, errors={"gain": 0.02}),
)


@dataclass(frozen=True)
class Recipe:
    """What differs between the two models."""

    name: str
    network: pooled.MLP
    ranges: network_inputs.Ranges
    steps: int
    dust: float  # scales the weight of the dusty copies


# A day's total hardly tells haze from cloud, so dust would leak into its estimate of clean skies.
RECIPES = {
    HOUR: Recipe("pooled-2", pooled.HOURLY_NETWORK, network_inputs.HOURLY_RANGES, 10_000, 1.0),
    DAY: Recipe("pooled-2-daily", pooled.DAILY_NETWORK, network_inputs.DAILY_RANGES, 3000, 0.4),
}


@dataclass(frozen=True)
class TrainingSet:
    """The network's `inputs`, and beside them `rows` in order of station, copy and month."""

    step: int
    inputs: np.ndarray
    rows: pd.DataFrame


def checked(records: xr.Dataset) -> xr.Dataset:
    """GHI as a run would see it, and DHI only where it passes the checks."""
    flagged = flag_diffuse(records, checks=FAULTS)
    dhi = flagged["dhi"].where(flagged["diffuse_flags"] == 0)
    return mask(flag(records)).assign(dhi=dhi).drop_vars(["dni", "flags"], errors="ignore")


def training_set(stations: Stations, step: int) -> TrainingSet:
    """The rows of every copy of every station."""
    random, inputs, tables = np.random.default_rng(SEED), [], []
    for station, records in stations.items():
        clean = checked(records)
        # A long record counts for more, but less than in proportion beyond its first year.
        years = max(int((clean["dhi"] > 0).sum()) / 3500, 1)
        for number, copy in enumerate(COPIES):
            columns, rows = _rows(clean, copy, step, random)
            worth = copy.weight * WORTH.get(station, 1) / years**0.5
            worth *= RECIPES[step].dust if copy.dust else 1
            inputs.append(columns)
            tables.append(rows.assign(station=station, copy=number, chance=rows["chance"] * worth))
    rows = pd.concat(tables, ignore_index=True)
    rows["group"] = rows.groupby(["station", "copy", "month"], sort=False).ngroup()
    return TrainingSet(step, np.concatenate(inputs), rows.astype({"station": "category"}))


def _rows(
    records: xr.Dataset, copy: Copy, step: int, random: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    noise = random.normal(0, TURBIDITY_NOISE, simulated.spells(records))
    added = simulated.by_spell(noise, records)
    if copy.dust:
        records, rise = simulated.dusty(records, random, copy.dust)
        added = added + rise
    if copy.valley:
        records = simulated.in_a_valley(records, random)
    if copy.snow:
        records = simulated.snowy(records, random)
    records = simulated.spoilt(records, random, **copy.errors)  # type: ignore[arg-type]
    if step == DAY:
        days = measured_days(flag_diffuse(records, checks="none"))
        hours = records.indexes["time"].get_indexer(days["time"], method="nearest")
        records, added = days, added[:, hours]

    sky = Sky(sun_of(records), records["ghi"].values)
    sky.turbidity = sky.turbidity + sky.pick(added)
    fraction = np.clip(sky.pick(records["dhi"].values) / np.maximum(sky.ghi, 1e-9), 0, 1)
    rows = pd.DataFrame(
        {
            "month": np.repeat(sky.sun.days.dates, sky.per_day[0])
            .astype("datetime64[M]")
            .view(int),
            "target": pooled.above_floor(fraction, sky.cos_zenith, sky.pressure),
            "chance": pooled.sampling_weight(sky.cos_zenith),
            "ghi": sky.ghi,
            "normal": np.minimum(sky.ghi / np.maximum(sky.cos_zenith, 0.05), 1200),
        }
    )
    usable = np.isfinite(fraction) & (sky.ghi > 0)
    return network_inputs.haze_context(sky)[usable], rows[usable]


def train(data: TrainingSet, without: Collection[str] = (), seed: int = SEED) -> Model:
    """The model of the set's time step, from all stations but those named."""
    recipe, rows = RECIPES[data.step], data.rows
    chance = (rows["chance"] * ~rows["station"].isin(without)).to_numpy()
    sums = [
        np.float32(weight**0.5) * _share_of_month(rows, name)
        for name, weight in (("ghi", MONTHLY_DHI), ("normal", MONTHLY_DNI))
    ]
    batches = _batches(chance, rows["group"].to_numpy(), recipe.steps, seed)
    weights = recipe.network.train(
        data.inputs, rows["target"].to_numpy(), batches, decay=DECAY, seed=seed, sums=sums
    )
    return replace(get_model(recipe.name), coefficients=tuple(weights))


def _share_of_month(rows: pd.DataFrame, name: str) -> np.ndarray:
    """Weights w for which mean(w e), over rows drawn by their chance, is the month's error."""
    totals = rows.groupby("group")[[name, "chance"]].transform("sum")
    return (rows[name] / totals[name] * totals["chance"] / rows["chance"]).to_numpy(np.float32)


def _batches(chance: np.ndarray, group: np.ndarray, steps: int, seed: int) -> np.ndarray:
    """Rows on (step, group, member). Groups, and then their rows, are drawn by their chance."""
    random, totals = np.random.default_rng(seed), np.bincount(group, chance)
    drawn = random.choice(totals.size, (steps, BATCH // GROUP, 1), p=totals / totals.sum())
    along = np.cumsum(totals)[drawn] - totals[drawn] * random.random((*drawn.shape[:2], GROUP))
    return np.searchsorted(np.cumsum(chance), along).clip(max=chance.size - 1)


def main() -> None:
    stations = measured_stations()
    trained = {
        "stations": {
            name: [round(records[axis].item(), 3) for axis in ("latitude", "longitude")]
            for name, records in stations.items()
        },
        "hourly": train(training_set(stations, HOUR)).coefficients,
        "daily": train(training_set(stations, DAY)).coefficients,
    }
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in trained.items())
    path = Path(pooled.__file__).with_name("pooled_2.json")
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    print(f"Wrote {path} from {len(stations)} stations.")


if __name__ == "__main__":
    main()
