"""Ways to hold rows back from a fit, so that its score comes from rows that it never saw."""

from collections.abc import Callable

import numpy as np

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.models.base import Array
from diffmap.models.fitting.samples import Samples

FOLDS = 5


def held_out(samples: Samples, split: str, seed: int = 0) -> list[Array]:
    """One mask for each fit: the rows to test it on. It may learn from all the others."""
    if split not in SPLITS:
        raise SettingsError(f"--split: there is no '{split}'. {suggestion(split, SPLITS)}")
    masks = SPLITS[split](samples, np.random.default_rng(seed))
    if any(mask.all() for mask in masks):
        raise InputError(
            f"--split {split} needs measured diffuse from two {split} or more. "
            "Add records, or choose another --split."
        )
    return masks


def _days(samples: Samples, random: np.random.Generator) -> list[Array]:
    """Five folds of whole solar days. A date goes whole, since nearby stations share weather."""
    return _dealt(samples.rows["day"].to_numpy(), random)


def _months(samples: Samples, random: np.random.Generator) -> list[Array]:
    """Five folds of whole months."""
    return _dealt(samples.rows["day"].to_numpy().astype("datetime64[M]"), random)


def _stations(samples: Samples, random: np.random.Generator) -> list[Array]:
    """Each station in turn."""
    stations = samples.rows["station"]
    return [(stations == station).to_numpy() for station in stations.unique()]


def _abal(samples: Samples, random: np.random.Generator) -> list[Array]:
    """Ten times a random tenth of the overcast, the broken and the clear rows."""
    kt = samples.predictors["kt"]
    strata = [np.flatnonzero(rows) for rows in (kt < 0.3, (kt >= 0.3) & (kt <= 0.6), kt > 0.6)]
    return [_drawn(strata, 0.1, random) for _ in range(10)]


def _colle(samples: Samples, random: np.random.Generator) -> list[Array]:
    """One random third."""
    return [_drawn([np.arange(len(samples))], 1 / 3, random)]


def _dealt(labels: Array, random: np.random.Generator) -> list[Array]:
    groups, group = np.unique(labels, return_inverse=True)
    fold = (random.permutation(groups.size) % FOLDS)[group]
    return [fold == number for number in range(min(FOLDS, groups.size))]


def _drawn(strata: list[Array], share: float, random: np.random.Generator) -> Array:
    mask = np.zeros(sum(rows.size for rows in strata), bool)
    for rows in strata:
        mask[random.permutation(rows)[: round(share * rows.size)]] = True
    return mask


SPLITS: dict[str, Callable[[Samples, np.random.Generator], list[Array]]] = {
    "days": _days,
    "months": _months,
    "stations": _stations,
    "abal": _abal,
    "colle": _colle,
}
