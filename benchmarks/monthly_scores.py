"""The monthly models' scores in scores.md: `python -m benchmarks.monthly_scores [--update]`.

Measured months lose their DHI and DNI, and go the way of a table of GHI alone. `page-haze` and its
error terms are fitted again without each place before it is scored there. `--update` stores the
terms in the package.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks import model_errors
from benchmarks.model_scores import print_table, rms
from diffmap.climate.measured import from_table
from diffmap.core.variables import MONTH_DAYS, Z90
from diffmap.models import Model, get_model
from diffmap.models.uncertainty import Uncertainty, measured_errors
from scripts.fit_monthly import HOURLY, PLACE, SAUDI, fit, measured_months
from scripts.measured_stations import measured_stations

FEWEST_MONTHS = 8  # of the twelve, for a station's annual DNI
FORMATS = {"Fraction RMSE": ".3f", "DNI RMS %": ".1f", "DNI %": "+.1f", "Held %": ".0f"}


def estimated(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The rows with the `modelled` fraction, its `error`, and `modelled_dni`, from GHI alone."""
    months = from_table(rows.assign(name="", dhi=np.nan, dni=np.nan), model=model)[0]
    fraction = (months["dhi"] / months["ghi"]).to_numpy()
    dni = months["dni"].to_numpy() / np.take(MONTH_DAYS, rows["month"] - 1)
    return rows.assign(modelled=fraction, error=fraction - rows["fraction"], modelled_dni=dni)


def with_stated_error(errors: pd.DataFrame) -> tuple[pd.DataFrame, dict]:
    """The rows with `sd`, by terms fitted without their place; and the model's stored entry."""
    known = errors.groupby(errors["place"].map("place {}.".format))[PLACE].first()
    sites = dict(zip(known.index, known.round(3).to_numpy().tolist(), strict=True))
    paired = errors[errors["dni"].notna()]
    beams = {
        "modelled_dni": paired["ghi"] * (1 - paired["modelled"]),
        "dni": paired["ghi"] - paired["dhi"],
    }
    modelled, measured = (
        paired[dni].groupby(paired["place"]).sum() / beam.groupby(paired["place"]).sum()
        for dni, beam in beams.items()
    )
    by_place = errors.assign(
        station=errors["place"].map("place {}.".format),
        gain_error=errors["place"].map(modelled / measured - 1),
    )
    entry = model_errors.measure("", by_place, sites)
    saudi = errors[errors["network"] == SAUDI].groupby("station")[PLACE].first()
    entry["more_sites"] = saudi.round(3).to_numpy().tolist()
    return errors.assign(sd=model_errors.left_out_sd(by_place, sites)), entry


def annual_dni_errors(errors: pd.DataFrame) -> pd.Series:
    """Each station's error in per cent, over its calendar months that have measured DNI."""
    paired = errors[errors["dni"].notna()]
    months = paired.groupby(["station", "month"])[["modelled_dni", "dni"]].mean().groupby("station")
    sums = months.sum()[months.size() >= FEWEST_MONTHS]
    return 100 * (sums["modelled_dni"] / sums["dni"] - 1)


def figures(errors: pd.DataFrame) -> dict[str, float]:
    dni = annual_dni_errors(errors)
    held = 100 * (errors["error"].abs() <= Z90 * errors["sd"]).mean()
    return dict(zip(FORMATS, (rms(errors["error"]), rms(dni), dni.mean(), held), strict=True))


def main() -> None:
    rows = measured_months(measured_stations())
    left_out = (estimated(own, fit(rows.drop(own.index))) for _, own in rows.groupby("place"))
    trials = {
        "page-haze": pd.concat(left_out).sort_index(),
        "page-1961": estimated(rows, get_model("page-1961")),
    }
    entries, table = {}, {}
    for name, trial in trials.items():
        errors, entries[name] = with_stated_error(trial)
        for network, own in errors.groupby("network"):
            table[name, "Each place", network] = figures(own)
        tropics = errors[(errors["network"] == HOURLY) & (errors["latitude"].abs() < 23.44)]
        table[name, "Each place", "Hourly, in the tropics"] = figures(tropics)

    # The hardest test: a climate that neither the coefficients nor the error terms have seen.
    hourly, saudi = (rows[rows["network"] == network] for network in (HOURLY, SAUDI))
    terms = with_stated_error(trials["page-haze"].loc[hourly.index])[1]["terms"]
    sites = measured_errors()["sites"]
    unseen = estimated(saudi, fit(hourly))
    unseen["sd"] = model_errors.stated_sd(unseen, Uncertainty(terms, 0, 0, list(sites.values())))
    table["page-haze", "All together", SAUDI] = figures(unseen)

    shown = pd.DataFrame(table).T.rename_axis(["Model", "Left out", "Stations"])
    print_table("From monthly GHI alone", shown, FORMATS)
    print(rows.groupby("network").agg({"month": "size", "station": "nunique", "place": "nunique"}))
    if "--update" in sys.argv:
        model_errors.store(entries, sites)


if __name__ == "__main__":
    main()
