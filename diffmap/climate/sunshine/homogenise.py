"""Sunshine with the steps of its recorders taken out."""

import numpy as np
import pandas as pd

from diffmap.climate.sunshine import findings
from diffmap.climate.sunshine.neighbours import REACH_KM, Network
from diffmap.climate.sunshine.pyranometers import SharedStep, shared_steps
from diffmap.climate.sunshine.steps import recorder_levels
from diffmap.core.globe import distance_km
from diffmap.models.base import Model
from diffmap.models.sunshine import irradiation

_LEAST_MONTHS = 24  # of a record that is searched for steps
_FAILED = 1.4  # a recorder that is off by this factor is broken, and no gain describes it
_DARK = 15.0  # kWh/m2 a month above the atmosphere; below it, sunshine says little


def homogenised(rows: pd.DataFrame, model: Model) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The rows with `relative_sunshine` divided by a new column `recorder_gain`, and findings.

    `rows` are from `with_sky`, with `measured_ghi` where a pyranometer has the month. A month that
    the neighbours contradict loses its sunshine.
    """
    from scipy.sparse.csgraph import connected_components

    rows = rows.assign(recorder_gain=1.0, faulty=False)
    found: list[pd.DataFrame] = []
    dated = rows[rows["year"].notna() & rows["relative_sunshine"].notna()]
    dated = dated[dated["horizontal"] > _DARK]
    dated = dated[dated.groupby("station")["month"].transform("size") >= _LEAST_MONTHS]
    if dated.empty:
        return rows, found
    places = dated.groupby("station")[["latitude", "longitude"]].first()
    north, east = places.to_numpy(float).T
    distance = distance_km(north[:, None], east[:, None], north, east)
    count, region = connected_components(distance < REACH_KM, directed=False)
    for inside in region == np.arange(count)[:, None]:
        part = dated[dated["station"].isin(places.index[inside])]
        gain, faulty, steps = _one_region(part, distance[np.ix_(inside, inside)], model)
        rows.loc[part.index, "recorder_gain"], rows.loc[part.index, "faulty"] = gain, faulty
        found += [findings.of_shared_step(part, step) for step in steps if not step.of_recorders]
    # The dark months between take the gain of the month before them.
    gain = rows["recorder_gain"].where(rows.index.isin(dated.index) | rows["year"].isna())
    rows["recorder_gain"] = gain.groupby(rows["station"]).ffill().fillna(1)
    corrected = (rows["relative_sunshine"] / rows["recorder_gain"]).clip(upper=1)
    rows["relative_sunshine"] = corrected.mask(rows["faulty"])
    return rows, [*found, findings.of_recorders(rows)]


def _one_region(
    rows: pd.DataFrame, distance: np.ndarray, model: Model
) -> tuple[np.ndarray, np.ndarray, list[SharedStep]]:
    """Each row's gain, whether it is faulty, and the steps against the region's pyranometers."""
    year = (rows["year"] - rows["year"].min()).to_numpy(int)
    at = pd.factorize(rows["station"], sort=True)[0], 12 * year + rows["month"].to_numpy(int) - 1

    def by_month(values: pd.Series) -> np.ndarray:
        table = np.full((len(distance), 12 * (year.max() + 1)), np.nan)
        table[at] = values
        return table

    def log_ghi(level: np.ndarray) -> np.ndarray:
        sunshine = (rows["relative_sunshine"] / np.exp(level[at])).clip(upper=1).mask(faulty[at])
        ghi = irradiation(model, rows.assign(relative_sunshine=sunshine))["ghi"]
        return by_month(np.log(ghi))

    level, faulty = _against_neighbours(by_month(rows["relative_sunshine"]), distance)
    estimated = log_ghi(level)
    steps = shared_steps(estimated, by_month(np.log(rows["measured_ghi"])))
    ghi_per_sunshine = max(np.nanmean(estimated - log_ghi(level + 0.05)) / 0.05, 0.2)
    for step in steps:
        if step.of_recorders:
            level[:, : step.month] -= step.size / ghi_per_sunshine
    return np.exp(level[at]), faulty[at], steps


def _against_neighbours(
    sunshine: np.ndarray, distance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The recorders' log levels, and the faulty months, which have no say in those."""
    network = Network(sunshine, distance)
    level = recorder_levels(network)
    failed = np.abs(level) > np.log(_FAILED)
    if failed.any():
        network = Network(np.where(failed, np.nan, sunshine), distance)
        level = recorder_levels(network)
    return level, network.faulty | failed
