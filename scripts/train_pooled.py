"""Train `pooled` and `pooled-daily` on the stations in $DIFFMAP_DATA/diffuse.

    python -m scripts.train_pooled

rewrites diffmap/models/formulas/pooled.json. It is seeded: one machine gives the same numbers
each time, and another's rounding gives weights that score the same.
"""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import DAY, HOUR
from diffmap.models import Model, get_model
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.solver import solve
from diffmap.models.formulas import pooled
from diffmap.quality import flag, mask
from diffmap.quality.diffuse.flags import flag_diffuse
from diffmap.records import open_records

SEED = 0
STEPS = 6000
FAULTS = "bsrn tracker ghi"  # the default checks less the low sun, which the model must also serve
SPELL = 60 * 24  # hours for which a simulated error holds

# Weather services' records are worse than these, so the network also learns from spoilt copies.
# gain and clock (s) are standard deviations; gaps is a share of hours; days is a record's length.
COPIES = (
    {},
    {"gain": 0.025, "clock": 240},
    {"gain": 0.025, "clock": 600, "gaps": 0.05},
    {"gain": 0.025, "gaps": 0.35},
    {"gain": 0.02, "days": 5},
    {"gain": 0.02, "days": 1},
)


def measured_stations() -> xr.Dataset:
    """The records, in memory."""
    folder = Path(os.environ["DIFFMAP_DATA"]) / "diffuse"
    return open_records(
        str(folder / "*.csv.gz"), stations=folder / "stations.csv", units="W/m2"
    ).compute()


def sound(records: xr.Dataset) -> xr.Dataset:
    """GHI as a run would see it, and DHI only where it passes the checks."""
    flagged = flag_diffuse(records, checks=FAULTS)
    dhi = flagged["dhi"].where(flagged["diffuse_flags"] == 0)
    return mask(flag(records)).assign(dhi=dhi).drop_vars(["dni", "flags"])


def spoilt(
    records: xr.Dataset,
    random: np.random.Generator,
    *,
    gain: float = 0,
    clock: float = 0,
    gaps: float = 0,
    days: int = 0,
) -> xr.Dataset:
    """Records with simulated errors, which leave the true diffuse fraction as it was."""
    stations, hours = records["ghi"].shape

    def drifting(spread: float) -> np.ndarray:
        levels = random.normal(0, spread, (stations, hours // SPELL + 1))
        return np.repeat(levels, SPELL, axis=1)[:, :hours].astype(np.float32)

    factor = np.exp(drifting(gain))
    factor[random.random(factor.shape) < gaps] = np.nan
    if days:
        # pieces so far apart that none can see the next
        day = np.arange(hours) // 24 + random.integers(100, size=(stations, 1))
        factor[day % (days + 16) >= days] = np.nan
    offset = records.get("offset", xr.zeros_like(records["ghi"])) + drifting(clock)
    return records.assign(ghi=records["ghi"] * factor, dhi=records["dhi"] * factor, offset=offset)


def training_hours(records: xr.Dataset) -> Samples:
    """The rows of every copy."""
    random, clean = np.random.default_rng(SEED), sound(records)
    needed = get_model("pooled").predictors
    parts = [
        collect_samples(spoilt(clean, random, **errors), needed, step=HOUR, checks="none")
        for errors in COPIES
    ]
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    joined = {name: np.concatenate([part.predictors[name] for part in parts]) for name in needed}
    return replace(parts[0], rows=rows, predictors=joined)


def training_days(records: xr.Dataset) -> Samples:
    """The whole, sound days."""
    return collect_samples(
        records, get_model("pooled-daily").predictors, step=DAY, checks="default"
    )


def train_hourly(hours: Samples) -> Model:
    """`pooled` from these rows. A long record counts for more, but less than in proportion."""
    importance = hours.rows.groupby("station")["ghi"].transform("size").to_numpy() ** -0.5
    weights = pooled.train(
        hours.predictors, hours.fraction, SEED, importance=importance, steps=STEPS
    )
    return replace(get_model("pooled"), coefficients=tuple(weights))


def train_daily(days: Samples) -> Model:
    """`pooled-daily` from these rows."""
    return solve(get_model("pooled-daily").family, days, seed=SEED)


def main() -> None:
    records = measured_stations()
    hours = training_hours(records)
    places = hours.places[["latitude", "longitude"]].round(3)
    trained = {
        "stations": {station: place.tolist() for station, place in places.iterrows()},
        "hourly": train_hourly(hours).coefficients,
        "daily": [round(value, 5) for value in train_daily(training_days(records)).coefficients],
    }
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in trained.items())
    path = Path(pooled.__file__).with_suffix(".json")
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    print(f"Wrote {path} from {len(places)} stations.")


if __name__ == "__main__":
    main()
