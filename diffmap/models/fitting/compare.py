"""Score and rank models, as published and refitted, on the same measured rows."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.display import summary_html
from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.origin import Origin
from diffmap.core.progress import track
from diffmap.core.variables import MONTH, SUNSHINE
from diffmap.models.base import FAMILIES, Array, Family, Model, step_name
from diffmap.models.fitting.fit import (
    awaits_fit,
    family_of,
    held_out,
    held_out_fraction,
    step_for,
)
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.scores import FRACTION, score_table
from diffmap.models.fitting.solver import FitError
from diffmap.models.fitting.sunshine import held_out_irradiation, sunshine_samples, sunshine_scores
from diffmap.models.registry import ModelSpec, get_model, names_for
from diffmap.models.splitting import only_measured
from diffmap.models.sunshine import irradiation
from diffmap.records.objects.convert import Data, DataDescription, as_records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Entry = tuple[str, bool]
"""A model's name, and whether it was refitted here."""

_LEAST_ROWS = 35  # below this the critical distance of KSI does not hold


@dataclass(frozen=True)
class Comparison:
    """The result of `compare_models`.

    Attributes
    ----------
    scores
        A row of `score`'s figures for each model and quantity, ranked by RMSE within the quantity.
        `in_sample` marks a ready model that was trained on these very stations.
    station_scores
        The same for each station.
    removed
        What each check took out.
    split
        How rows were held back from the refits; None if there were none.
    notes
        What a reader of the scores should know.
    """

    scores: pd.DataFrame
    station_scores: pd.DataFrame
    removed: pd.DataFrame
    split: str | None
    notes: tuple[str, ...]
    _samples: Samples
    _fractions: dict[Entry, Array]

    def _repr_html_(self) -> str:
        columns = ["rank", "model", "fitted", "in_sample", "rrmse_pct", "rmbe_pct", "ksi"]
        main = self.scores["quantity"].iloc[0]
        ranked = self.scores[self.scores["quantity"] == main][columns]
        what = "the diffuse fraction" if main == FRACTION else main.upper()
        basis = f"Errors in {what} of {len(self._samples):,} intervals."
        return summary_html("Models compared", [basis], ranked, self.notes)

    def plot(self, quantity: str = FRACTION, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each model's error, as published and refitted, with the best on top.

        Parameters
        ----------
        quantity
            `diffuse_fraction`, `dhi`, `dni` or `monthly_fraction`.
        ax
            The axes to draw on.
        """
        import matplotlib.pyplot as plt

        if quantity not in (known := list(self.scores["quantity"].unique())):
            raise SettingsError(f"'{quantity}' was not scored. Choose from: {listing(known)}.")
        rows = self.scores[self.scores["quantity"] == quantity]
        errors = rows.pivot(index="model", columns="fitted", values="rrmse_pct")
        errors = errors.loc[errors.min(axis=1).sort_values(ascending=False).index]
        errors = errors.rename(columns={False: "as published", True: "refitted"})
        ax = ax or plt.subplots(figsize=(6.4, 1.5 + 0.3 * len(errors)), layout="constrained")[1]
        for (label, values), marker in zip(errors.items(), "oD", strict=False):
            ax.plot(values, errors.index, marker, label=label)
        ax.set_xlabel(f"Relative RMSE, {quantity.replace('_', ' ')} (%)")
        ax.grid(axis="y", alpha=0.3)
        ax.legend()
        return ax


def compare_models(
    records: Data,
    models: Sequence[ModelSpec] | ModelSpec = (),
    *,
    refit: bool = True,
    split: str = "days",
    checks: str | Iterable[str] = "default",
    daily: bool = False,
    smooth: int | None = None,
    score_smoothed: bool = False,
    seed: int = 0,
    **description: Unpack[DataDescription],
) -> Comparison:
    """Score and rank models against measured diffuse, overall and by station.

    Parameters
    ----------
    records
        With `ghi`, and measured `dhi` or `dni`, in W/m2. Models of sunshine alone need only `ghi`
        and `sunshine`, and are the default for such records; their months are scored.
    models
        Names, files or models. Default: all.
    refit
        Also fit each formula here, and score it on rows that were held back.
    split, checks, daily, smooth, seed
        As in `fit_model`.
    score_smoothed
        Add the quantity `smoothed_fraction`, scored on the moving average of `smooth` rows, or 25.
    **description
        As in `diffmap.as_records`, for a DataFrame or Dataset.
    """
    records = as_records(records, **description)
    specs = [models] if isinstance(models, ModelSpec) else list(models)
    if not specs and SUNSHINE in records and not {"dhi", "dni"} & {*only_measured(records)}:
        specs = [*names_for(MONTH, sunshine=True)]
    if any(family_of(spec).from_sunshine for spec in specs):
        return _compare_sunshine(records, specs, split if refit else None, checks, seed)
    step = step_for(records, specs, daily)
    ready, families = _models_to_compare(specs, step, refit, SUNSHINE in records)
    needed = {name for f in (*families, *(m.family for m in ready)) for name in f.predictors}
    samples = collect_samples(records, needed, step=step, checks=checks)
    if len(samples) < _LEAST_ROWS:
        raise InputError(
            f"Too few rows to compare models: {len(samples)} {step_name(step)} values pass "
            f"quality control, and scores need {_LEAST_ROWS}. Add records."
        )

    fractions = {(model.name, False): model.evaluate(samples.predictors) for model in ready}
    refitted, notes = _refits(families, samples, split, smooth, seed)
    if not (fractions := fractions | refitted):
        raise InputError(notes[0])
    tested = np.isfinite(np.add.reduce(list(fractions.values())))
    samples, fractions = samples[tested], {key: value[tested] for key, value in fractions.items()}

    known = {model.name: samples.known_to(model) for model in ready}
    notes += _flattered(known, records)
    for note in notes:
        warn(note)
    width = (25 if smooth is None else smooth) if score_smoothed else None
    formulas = {family.name: family for family in families} | {m.name: m.family for m in ready}
    ranked = partial(_ranked, known=known, formulas=formulas, width=width)
    scores = ranked(samples, fractions)
    tables = {
        station: ranked(samples[rows], {k: v[rows] for k, v in fractions.items()})
        for station, rows in samples.rows.groupby("station", sort=False).indices.items()
    }
    by_station = _by_station(tables)
    used = split if refitted else None
    return Comparison(scores, by_station, samples.removed, used, tuple(notes), samples, fractions)


def _compare_sunshine(
    records: xr.Dataset,
    specs: list[ModelSpec],
    split: str | None,
    checks: str | Iterable[str],
    seed: int,
) -> Comparison:
    """`compare_models` for models of sunshine alone; without a `split` none is refitted."""
    if others := [f.name for f in map(family_of, specs) if not f.from_sunshine]:
        raise SettingsError(
            f"Models of sunshine alone estimate GHI, which {listing(others)} must be given. "
            "Compare the two kinds apart."
        )
    samples, ready = sunshine_samples(records, checks), [get_model(spec) for spec in specs]
    estimates = {(model.name, False): irradiation(model, samples.rows) for model in ready}
    if split:
        masks = held_out(samples, split, seed)
        estimates |= {(m.name, True): held_out_irradiation(m, samples, masks) for m in ready}
    tested = samples.rows.loc[min(estimates.values(), key=len).index]
    known = {model.name: samples.known_to(model) for model in ready}
    notes = _flattered(known, records)

    def ranked(rows: pd.DataFrame) -> pd.DataFrame:
        tables = {
            key: sunshine_scores(rows, each.loc[rows.index]) for key, each in estimates.items()
        }
        return _in_rank_order(tables, known, set(rows["station"]))

    by_station = _by_station({name: ranked(rows) for name, rows in tested.groupby("station")})
    for note in notes:
        warn(note)
    return Comparison(ranked(tested), by_station, samples.removed, split, tuple(notes), samples, {})


def _flattered(known: dict[str, list[str]], records: xr.Dataset) -> list[str]:
    """Notes on the scores that are no fair test."""
    notes = [
        f"{name} was trained on {listing(stations)}, so its scores there flatter it."
        for name, stations in known.items()
        if stations
    ]
    if Origin.of(records).simulated:
        notes.append("The records are simulated, so these scores say nothing of any real sky.")
    return notes


def _by_station(tables: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["station"]).reset_index("station").reset_index(drop=True)


def _models_to_compare(
    specs: list[ModelSpec], step: int, refit: bool, sunshine: bool
) -> tuple[list[Model], list[Family]]:
    """The models to score as they are, and the formulas to refit."""
    every = [family for family in FAMILIES.values() if sunshine or not family.takes_sunshine]
    families = [family_of(spec, step) for spec in specs] or every
    default = names_for(step) + (names_for(step, sunshine=True) if sunshine else [])
    ready = [get_model(s, step=step) for s in specs or default if not awaits_fit(s)]
    if others := [model.name for model in ready if model.step != step]:
        raise SettingsError(
            f"This comparison is of {step_name(step)} values, which {listing(others)} cannot "
            "take. Compare the models of each step apart; --daily compares the daily ones."
        )
    names = {model.name for model in ready}
    if len({(model.name, model.coefficients) for model in ready}) > len(names):
        raise SettingsError("Two of the model files have the same name. Rename one.")
    fittable = {f.name: f for f in families if refit and f.start and step in f.steps}
    if not ready and not fittable:
        raise SettingsError(
            f"Nothing to compare: {listing(f.name for f in families)} must first be fitted. "
            "Leave out --no-refit and --daily, or choose another --model."
        )
    return ready, list(fittable.values())


def _refits(
    families: list[Family], samples: Samples, split: str, smooth: int | None, seed: int
) -> tuple[dict[Entry, Array], list[str]]:
    if not families:
        return {}, []
    masks = held_out(samples, split, seed)
    fractions, failures = {}, {}
    for family in track(families, "Refitting"):
        try:
            fractions[family.name, True] = held_out_fraction(family, samples, masks, smooth, seed)
        except FitError as error:
            failures[family.name] = error
    notes = [f"Not refitted: {listing(failures, 30)}. {next(iter(failures.values()), '')}"]
    return fractions, notes if failures else []


def _ranked(
    samples: Samples,
    fractions: dict[Entry, Array],
    known: dict[str, list[str]],
    formulas: dict[str, Family],
    width: int | None,
) -> pd.DataFrame:
    tables = {
        (name, fitted): score_table(samples, fraction, smooth=width, hazy=formulas[name].knows_haze)
        for (name, fitted), fraction in fractions.items()
    }
    return _in_rank_order(tables, known, set(samples.rows["station"].unique()))


def _in_rank_order(
    scores: dict[Entry, pd.DataFrame], known: dict[str, list[str]], stations: set[str]
) -> pd.DataFrame:
    tables = {
        (name, fitted): table.assign(
            rank=0, in_sample=not fitted and not stations.isdisjoint(known[name])
        )
        for (name, fitted), table in scores.items()
    }
    table = pd.concat(tables, names=["model", "fitted", "order"]).reset_index()
    table["rank"] = table.groupby("quantity")["rmse"].rank(method="first").astype(int)
    return table.sort_values(["order", "rank"], ignore_index=True).drop(columns="order")
