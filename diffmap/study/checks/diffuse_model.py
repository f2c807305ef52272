"""Tell the user where the diffuse model is on unknown ground, or misses their measurements."""

import pandas as pd
import xarray as xr

from diffmap.core.errors import listing, warn
from diffmap.models.local_bias import fit_advice, worth_fitting

_MOSTLY_MEASURED = 0.5


def check_model(monthly: xr.Dataset, bias: pd.DataFrame | None = None) -> None:
    """Warn of stations beyond the model's experience, and of a bias that a fit would remove."""
    if "novelty" in monthly:
        _check_experience(monthly)
    if bias is not None and worth_fitting(bias):
        warn(f"{fit_advice(bias)} See tables/model_bias.csv.")


def typical_model_sd(monthly: xr.Dataset) -> float | None:
    """The root mean square of `model_sd` over the modelled months; None if there are none."""
    if "model_sd" not in monthly:
        return None
    daylight = monthly.sel(window="daylight")
    sd = daylight["model_sd"].where(daylight["measured"] <= _MOSTLY_MEASURED)
    return round(float((sd**2).mean()) ** 0.5, 4) if sd.count() else None


def _check_experience(monthly: xr.Dataset) -> None:
    """Warn of modelled stations that are unlike all those behind the model's stated error."""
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
