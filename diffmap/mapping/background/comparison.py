"""The stations against the background: `tables/background.csv`, and what it means in words."""

from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.mapping.background.method import Corrected, OnBackground, annual_totals
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import CLEARNESS, Method, Observations, Prediction
from diffmap.mapping.inputs.observations import TWILIGHT, by_month
from diffmap.mapping.validation.cross_validation import SCHEMES, validate
from diffmap.solar.monthly import monthly_sun

_ODD_BIAS = {"ghi": 10, "dni": 20}  # per cent, beyond which one side is probably at fault
_DOUBTED = 0.5  # the trust below which the user is told


def check_cover(background: Background, observations: Observations, ids: np.ndarray) -> None:
    """Name the stations that cannot be held against the background. None that can is an error."""
    if CLEARNESS not in observations.values:
        raise InputError(
            "--background needs the stations' GHI, and they have only the diffuse fraction. "
            "Add ghi, or give the raster as a --covariate."
        )
    places = observations.places
    covered = np.isfinite(annual_totals(background.ratios(places), places)["dni"])
    if not covered.any():
        raise InputError(
            f"--background {background.name} has a whole year's values at none of the stations. "
            "Give one of their region with all twelve months, and check its CRS."
        )
    if not covered.all():
        warn(
            f"The background has no value near {listing(ids[~covered])}, which cannot correct it.",
            Caveat(
                Gravity.MINOR,
                "The background map does not reach <stations>.",
                "They cannot correct it.",
                stations=ids[~covered],
            ),
        )


def left_out_alone(method: OnBackground, observations: Observations) -> dict[str, Prediction]:
    """By scheme, what the stations predict of each other without the background."""
    inner = {"alone": cast(Method, method.inner)}
    with threadpool_limits(1):
        found = validate(inner, observations, "Cross-validating without the background")
    return {scheme: predictions["alone"] for scheme, predictions in found.items()}


def comparison_table(
    surface: Corrected,
    observations: Observations,
    monthly: xr.Dataset,
    left_out: dict[str, dict[str, Prediction]],
) -> pd.DataFrame:
    """A row for each scheme, for annual GHI and DNI, at the stations that have a whole year.

    `left_out` holds the predictions of "stations" and "both" by scheme, if there are any.
    """
    places, rows = observations.places, []
    under = annual_totals(surface.background.ratios(places), places)
    twilight = monthly_sun(places.latitude).extraterrestrial <= TWILIGHT
    for name, correction in (surface.corrections or {}).items():
        months = by_month(monthly, name)
        observed = np.where(twilight, np.nan_to_num(months), months).sum(axis=0)
        if not (known := np.isfinite(observed + under[name])).any():
            continue
        for scheme, folds_of in SCHEMES.items():
            maps = {"background": under[name]}
            maps["unbiased"] = _without_bias(under[name], observed, folds_of(observations))
            for source in ("stations", "both"):
                found = left_out.get(source, {}).get(scheme)
                maps[source] = annual_totals(found.mean, places)[name] if found else np.nan * known
            level = observed[known].mean() / 100
            misses = {key: (values - observed)[known] / level for key, values in maps.items()}
            rows.append(
                {"quantity": name, "scheme": scheme, "n": known.sum()}
                | {"bias_pct": misses["background"].mean(), "slope": correction.slope}
                | {f"{key}_rmse_pct": np.sqrt(np.mean(miss**2)) for key, miss in misses.items()}
            )
    table = pd.DataFrame(rows)
    _warn_if_at_odds(surface, table)
    return table


def _without_bias(under: np.ndarray, observed: np.ndarray, folds: list[np.ndarray]) -> np.ndarray:
    """The background, scaled to the mean of the stations outside each fold."""
    scaled = np.full(len(under), np.nan)
    for fold in folds:
        if len(rest := np.setdiff1d(np.flatnonzero(np.isfinite(under + observed)), fold)):
            scaled[fold] = under[fold] * observed[rest].sum() / under[rest].sum()
    return scaled


def _warn_if_at_odds(surface: Corrected, table: pd.DataFrame) -> None:
    for row in _by_station(table):
        if abs(row["bias_pct"]) > _ODD_BIAS[row["quantity"]]:
            warn(
                f"The background's {row['quantity'].upper()} differs from the stations' by "
                f"{row['bias_pct']:+.0f}%. The map takes the stations' side. Check the sensors, "
                "and the units of both.",
                Caveat(
                    Gravity.WHOLE_MAP,
                    f"The background map and the stations differ by {abs(row['bias_pct']):.0f}% "
                    f"in {row['quantity'].upper()}.",
                    "The maps follow the stations, and share any bias of theirs.",
                    "Have the sensors checked.",
                    misread=True,
                ),
            )
    if surface.trust < _DOUBTED:
        warn(
            "The stations do not show the background's pattern, so the map is mostly their own. "
            "Check the background's position, and the sensors.",
            Caveat(
                Gravity.WHOLE_MAP,
                "The stations do not show the pattern of the background map.",
                "The maps rest mostly on the stations.",
                "Have the position of the background, and the sensors, checked.",
                misread=True,
            ),
        )


def _by_station(table: pd.DataFrame) -> list[dict]:
    return [row for row in table.to_dict("records") if row["scheme"] == "station"]


def comparison_in_words(background: Background, table: pd.DataFrame) -> str:
    """The background's bias, and what it and the stations gain from each other."""
    text, rows = f"The stations correct a background: {background.name}.", _by_station(table)
    if rows:
        biases = (f"{row['bias_pct']:+.1f}% in {row['quantity'].upper()}" for row in rows)
        text += f" It differs from them by {' and '.join(biases)}."
    if rows and np.isfinite((row := rows[-1])["both_rmse_pct"]):
        text += (
            f" At left-out stations, annual {row['quantity'].upper()} errs by "
            f"{row['both_rmse_pct']:.1f}%, against {row['background_rmse_pct']:.1f}% for the "
            f"background alone and {row['stations_rmse_pct']:.1f}% for the stations alone."
        )
    return text


def alone_in_words(background: Background) -> str:
    """What a map of rasters with no stations is, and what it assumes."""
    given = {atlas.quantity for atlas in background.atlases}
    text = f"The map is the background: {background.name}. No station validated it."
    if not background.has_months:
        text += " Its months are an assumption: each is about as clear as the year."
    if derived := [name.upper() for name in ("ghi", "dni", "dhi") if name not in given]:
        text += f" Its {' and '.join(derived)} {'is' if len(derived) == 1 else 'are'} derived."
    return text


def errors_in_words(background: Background) -> str:
    """The error that is taken for the background, and on whose word."""
    usual = "as Solargis states for the Global Solar Atlas" if background.atlases else "assumed"
    given = {atlas.quantity for atlas in background.atlases} or set(background.errors)
    parts: dict[str, list[str]] = {}
    for name, error in background.errors.items():
        source = usual if name in given else "assumed, as it is derived"
        source = "given by the user" if name in background.errors_given else source
        parts.setdefault(source, []).append(f"{error:.1%} in annual {name.upper()}")
    stated = "; ".join(f"{' and '.join(errors)}, {source}" for source, errors in parts.items())
    return (
        f"The error maps rest on a stated error, not a measured one: {stated}. "
        "--background-error sets it."
    )
