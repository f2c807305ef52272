"""Find the coefficients that bring a formula closest to the measurements."""

from dataclasses import replace

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, HOUR, MONTH
from diffmap.models.base import Array, Coefficients, Family, Model, Predictors
from diffmap.models.fitting.samples import Samples

_MOST_ROWS = 20_000  # more would change a fit by less than its own error
_MOST_STEPS = 200
# The fewest rows, the fewest for each coefficient, and the least range of the clearness index.
_NEEDS = {HOUR: (100, 10, 0.25), DAY: (30, 10, 0.25), MONTH: (12, 5, 0.08)}
_RIDGE = 1e-4  # a penalty on leaving the start, to fix coefficients that no row bears on


class FitError(InputError):
    """The measurements cannot set a model's coefficients."""


def solve(family: Family, samples: Samples, *, smooth: int | None = None, seed: int = 0) -> Model:
    """The model with the least squared error in the diffuse fraction on these rows."""
    _check_enough(family, samples)
    if smooth is not None:
        samples = samples.smoothed(smooth)
    if len(samples) > _MOST_ROWS:
        chosen = np.random.default_rng(seed).permutation(len(samples))[:_MOST_ROWS]
        samples = samples[np.sort(chosen)]
    predictors = {name: samples.predictors[name].astype(float) for name in family.predictors}
    start = tuple(family.start)
    places = tuple(map(tuple, samples.places[["latitude", "longitude"]].to_numpy().tolist()))
    heights = tuple(samples.places["elevation"].tolist())
    model = Model(f"{family.name}:fitted", family, start, samples.step, None, places, heights)
    if family.trainer:
        found = family.trainer(predictors, samples.fraction, seed)
    else:
        found = _least_squares(model, predictors, samples.fraction)
    model = replace(model, coefficients=tuple(found))

    unexplained = np.mean((model.evaluate(predictors) - samples.fraction) ** 2)
    if not unexplained < 0.75 * samples.fraction.var():
        raise FitError(
            f"The fit of {family.name} did not converge on a useful curve: the measured fraction "
            "hardly follows the clearness. See that --column dhi=NAME is the diffuse irradiance."
        )
    return model


def _check_enough(family: Family, samples: Samples) -> None:
    least, each, spread = _NEEDS[samples.step]
    needed = 5 * least if family.trainer else max(least, each * len(family.start))
    if len(samples) < needed:
        raise FitError(
            f"Too few rows to fit {family.name}: it needs {needed} that pass quality control and "
            f"are not held back for testing, and there are {len(samples)}. Add records."
        )
    low, high = np.quantile(samples.predictors["kt"], [0.02, 0.98])
    if high - low < spread:
        raise FitError(
            f"Cannot fit {family.name}: nearly all rows have a clearness of {low:.2f}-{high:.2f}. "
            "Add records with both cloudy and clear skies, and see that --units is right."
        )


def _least_squares(model: Model, predictors: Predictors, fraction: Array) -> Coefficients:
    from scipy.optimize import least_squares

    origin, directions = _constrained_space(model)

    def coefficients(moves: Array) -> tuple[float, ...]:
        return tuple((origin + directions @ moves).tolist())

    def residuals(moves: Array) -> Array:
        trial = replace(model, coefficients=coefficients(moves))
        return np.concatenate([trial.evaluate(predictors) - fraction, _RIDGE * moves])

    still = np.zeros(directions.shape[1])
    result = least_squares(residuals, still, ftol=1e-5, x_scale=1.0, max_nfev=_MOST_STEPS)
    if not result.success:
        raise FitError(
            f"The fit of {model.family.name} did not converge in {_MOST_STEPS} steps. "
            "Try a model with fewer coefficients, or add records."
        )
    return [float(f"{value:.10g}") for value in coefficients(result.x)]


def _constrained_space(model: Model) -> tuple[Array, Array]:
    """The nearest coefficients that satisfy the ties, and a basis of the ties' null space."""
    from scipy.linalg import null_space

    start, ties = np.array(model.coefficients), model.family.ties
    size = np.maximum(np.abs(start), 0.01) if start.all() else np.ones_like(start)
    if not ties:
        return start, np.diag(size)
    matrix = np.array([[tie.weights.get(i, 0) for i in range(start.size)] for tie in ties], float)
    missed = [tie.value for tie in ties] - matrix @ start
    nearest = start + size * np.linalg.lstsq(matrix * size, missed)[0]
    return nearest, size[:, None] * null_space(matrix * size)
