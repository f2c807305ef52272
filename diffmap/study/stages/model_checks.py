"""Tell the user where the diffuse model is on unknown ground, or misses their measurements."""

import pandas as pd
import xarray as xr

from diffmap.core.errors import listing, warn
from diffmap.models.local_bias import fit_advice, worth_fitting

_MOSTLY_MEASURED = 0.5


def check_experience(monthly: xr.Dataset) -> None:
    """Warn of modelled stations that are unlike all those behind the model's stated error."""
    if "novelty" not in monthly:
        return
    measured = monthly["measured"].sel(window="daylight").mean("month") > _MOSTLY_MEASURED
    outside = monthly.isel(station=((monthly["novelty"] > 1) & ~measured).values)
    if count := outside.sizes["station"]:
        names = outside["station"].sortby(-outside["novelty"]).values
        sd = float(outside["model_sd"].sel(window="daylight").mean())
        warn(
            f"{count} of {monthly.sizes['station']} stations ({listing(names)}) lie outside the "
            f"experience of the model {monthly.attrs['model']}: it has met no station like them "
            f"in haze, elevation and latitude. Their model_sd is widened, to {sd:.3f} on average, "
            "but their error may be larger. Measured diffuse at one of them would tell."
        )


def check_bias(table: pd.DataFrame) -> None:
    """Warn if the stations that measure diffuse show that a local fit would do better."""
    if worth_fitting(table):
        warn(f"{fit_advice(table)} See tables/model_bias.csv.")
