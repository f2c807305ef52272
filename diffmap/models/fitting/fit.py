"""Fit a model's coefficients to local measurements, and cross-validate the fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, suggestion, warn
from diffmap.core.origin import Origin
from diffmap.core.progress import track
from diffmap.core.variables import DAY, HOUR, MONTH, SUNSHINE
from diffmap.models.base import FAMILIES, Array, Family, Model, step_name
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.scores import MONTHLY, score_table
from diffmap.models.fitting.solver import solve
from diffmap.models.fitting.sunshine import held_out_irradiation, sunshine_samples, sunshine_scores
from diffmap.models.fitting.sunshine_samples import fitted_to_months
from diffmap.models.registry import ModelSpec, check_predictors, get_model
from diffmap.records.objects.convert import Data, DataDescription, as_records

FOLDS = 5
SPLITS = ("days", "months", "stations", "abal", "colle")


@dataclass(frozen=True)
class Fit:
    """The result of `fit_model`.

    Attributes
    ----------
    model
        The fitted model, for `split` and for a study's `model`.
    scores
        A row of `score`'s figures for each quantity, on rows that were held back.
    record
        The data and the method, as plain values.
    """

    model: Model
    scores: pd.DataFrame
    record: dict[str, Any]


def fit_model(
    records: Data,
    model: ModelSpec,
    *,
    split: str = "days",
    checks: str | Iterable[str] = "default",
    daily: bool = False,
    smooth: int | None = None,
    seed: int = 0,
    **description: Unpack[DataDescription],
) -> Fit:
    """Fit a model's formula to the measured diffuse of one station or several.

    The coefficients minimise the squared error of the diffuse fraction over all rows that pass the
    checks. The scores come from further fits that hold rows back.

    Parameters
    ----------
    records
        With `ghi`, and measured `dhi` or `dni`, in W/m2. A model of sunshine alone needs only
        `ghi` and `sunshine`, and is fitted to their months.
    model
        The name of the formula.
    split
        Which rows are held back for the scores: whole `days`, `months` or `stations`, or the random
        rows of `abal` or `colle`.
    checks
        The tests that a row must pass; see `quality.flag_diffuse`.
    daily
        Work on sums over solar days.
    smooth
        Fit to a moving average of this many rows, in order of clearness. Scores stay on raw rows.
    seed
        Of the split and of the learners.
    **description
        As in `diffmap.as_records`, for a DataFrame or Dataset.
    """
    records = as_records(records, **description)
    step = step_for(records, [model], daily)
    family = family_of(model, step)
    if family.from_sunshine:
        return _fit_sunshine(records, get_model(model), split, checks, seed)
    check_fittable(family, step, records)
    samples = collect_samples(records, family.predictors, step=step, checks=checks)
    fitted = solve(family, samples, smooth=smooth, seed=seed)

    def scores_by(way: str) -> pd.DataFrame:
        masks = held_out(samples, way, seed)
        fraction = held_out_fraction(family, samples, track(masks, "Fitting"), smooth, seed)
        tested = np.isfinite(fraction)
        return score_table(samples[tested], fraction[tested], hazy=family.knows_haze)

    scores = scores_by(split)
    # A map carries the model to other places and years, so its error comes from the hardest test.
    hardest = "stations" if len(samples.places) > 1 else "months"
    try:
        monthly = (scores if split == hardest else scores_by(hardest)).set_index("quantity")
        error = round(float(monthly["rmse"][MONTHLY]), 4) if MONTHLY in monthly.index else None
    except InputError:  # one month, or too few rows without one
        error = None
    if error is None:
        warn(
            "There are too few records to measure this model's monthly error, so maps made with "
            "it will understate theirs. Fit to several months or more."
        )
    method = {
        "checks": [checks] if isinstance(checks, str) else list(checks),
        "split": split,
        "smooth": smooth,
        "seed": seed,
        "monthly_error_split": hardest,
    }
    return Fit(replace(fitted, monthly_error=error), scores, _record(records, samples, method))


def _fit_sunshine(
    records: xr.Dataset, model: Model, split: str, checks: str | Iterable[str], seed: int
) -> Fit:
    """`fit_model` for a model of sunshine alone. It keeps the errors of the shipped one."""
    samples = sunshine_samples(records, checks)
    held_back = held_out_irradiation(model, samples, held_out(samples, split, seed))
    if samples.rows["dhi"].isna().all():
        warn("The records have no measured diffuse, so only the coefficients of GHI were fitted.")
    places = tuple(map(tuple, samples.places[["latitude", "longitude"]].to_numpy().tolist()))
    model = replace(fitted_to_months(model, samples.rows), name=f"{model.family.name}:fitted")
    method = {"checks": [checks] if isinstance(checks, str) else list(checks)}
    return Fit(
        replace(model, monthly_error=None, fitted_at=places),
        sunshine_scores(samples.rows, held_back),
        _record(records, samples, method | {"split": split, "seed": seed}),
    )


def _record(records: xr.Dataset, samples: Samples, method: dict[str, Any]) -> dict[str, Any]:
    label = {"simulated": True} if Origin.of(records).simulated else {}
    return {"data": label | describe_samples(samples), "method": method}


def held_out_fraction(
    family: Family, samples: Samples, masks: Iterable[Array], smooth: int | None, seed: int
) -> Array:
    """Each row's out-of-sample fraction: the mean over the fits that held it back, else NaN."""
    total, count = np.zeros(len(samples)), np.zeros(len(samples))
    for test in masks:
        fitted = solve(family, samples[~test], smooth=smooth, seed=seed)
        total[test] += fitted.evaluate(samples[test].predictors)
        count += test
    return total / np.where(count > 0, count, np.nan)


def describe_samples(samples: Samples) -> dict[str, Any]:
    """The stations, period and number of rows, as plain values."""
    counts, days = samples.rows["station"].value_counts(), samples.rows["day"]
    places = samples.places[["latitude", "longitude", "elevation"]].astype(float).round(5)
    return {
        "rows": len(samples),
        "first_day": f"{days.min():%Y-%m-%d}",
        "last_day": f"{days.max():%Y-%m-%d}",
        "stations": places.assign(rows=counts).reset_index().to_dict("records"),
    }


def awaits_fit(spec: ModelSpec) -> bool:
    """Whether this names a formula that has no coefficients yet."""
    family = FAMILIES.get(spec.strip().lower()) if isinstance(spec, str) else None
    return family is not None and not family.sets


def family_of(spec: ModelSpec, step: int = HOUR) -> Family:
    """The formula behind a model, a file or a name."""
    if awaits_fit(spec):
        family = FAMILIES[str(spec).strip().lower()]
        check_predictors(family)
        return family
    return get_model(spec, step=step).family


def step_for(records: xr.Dataset, specs: Sequence[ModelSpec], daily: bool) -> int:
    """The time step to fit and score at: the models', unless days are asked for or all there is."""
    finest = min((HOUR if awaits_fit(s) else get_model(s).step for s in specs), default=HOUR)
    if finest == MONTH:
        return MONTH
    return DAY if daily or finest == DAY or records.attrs["step"] > HOUR else HOUR


def check_fittable(family: Family, step: int, records: xr.Dataset) -> None:
    """Explain why a formula cannot be fitted at this step, if it cannot."""
    if not family.start:
        raise SettingsError(
            f"{family.name} rests on a table, not on coefficients, and cannot be refitted. "
            "Choose another --model, such as disc or brl."
        )
    if family.takes_sunshine and SUNSHINE not in records:
        raise InputError(
            f"{family.name} takes sunshine duration, and the records have none. If a column holds "
            "it, name that: --column sunshine=NAME."
        )
    if step not in family.steps:
        raise SettingsError(
            f"{family.name} cannot be fitted to {step_name(step)} values: its predictors mean "
            "nothing at that step. Choose a --model of the clearness index alone, such as abreu."
        )


def held_out(samples: Samples, split: str, seed: int = 0) -> list[Array]:
    """A mask of the test rows for each fold; the other rows are its training set."""
    if split not in SPLITS:
        raise SettingsError(f"--split: there is no '{split}'. {suggestion(split, SPLITS)}")
    random, kt = np.random.default_rng(seed), samples.predictors["kt"]
    dates, stations = samples.rows["day"].to_numpy(), samples.rows["station"]
    if split == "days":  # all stations of a date share a fold, as they share its weather
        masks = _group_folds(dates, random)
    elif split == "months":
        masks = _group_folds(dates.astype("datetime64[M]"), random)
    elif split == "stations":  # each in turn
        masks = [(stations == station).to_numpy() for station in stations.unique()]
    elif split == "abal":  # Abal et al.: ten draws of a tenth of the overcast, broken and clear
        strata = [np.flatnonzero(rows) for rows in (kt < 0.3, (kt >= 0.3) & (kt <= 0.6), kt > 0.6)]
        masks = [_stratified_draw(strata, 0.1, random) for _ in range(10)]
    else:  # Colle: one random third of the rows
        masks = [_stratified_draw([np.arange(len(samples))], 1 / 3, random)]
    if any(mask.all() for mask in masks):
        raise InputError(
            f"--split {split} needs measured diffuse from two {split} or more. "
            "Add records, or choose another --split."
        )
    return masks


def _group_folds(labels: Array, random: np.random.Generator) -> list[Array]:
    """Up to `FOLDS` random folds, in which rows of one label stay together."""
    groups, group = np.unique(labels, return_inverse=True)
    fold = (random.permutation(groups.size) % FOLDS)[group]
    return [fold == number for number in range(min(FOLDS, groups.size))]


def _stratified_draw(strata: list[Array], share: float, random: np.random.Generator) -> Array:
    mask = np.zeros(sum(rows.size for rows in strata), bool)
    for rows in strata:
        mask[random.permutation(rows)[: round(share * rows.size)]] = True
    return mask
