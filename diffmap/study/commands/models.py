"""`diffmap compare` and `diffmap fit`: models against a study's measured diffuse."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from diffmap import models, quality
from diffmap.core.errors import SettingsError
from diffmap.export.model_yaml import write_model
from diffmap.export.report import comparison_page as comparison
from diffmap.export.staging import staged, staged_file
from diffmap.models.fitting.fit import family_of
from diffmap.study.checks.coordinates import without_swapped
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.study import Study
from diffmap.study.inputs.read import read_study
from diffmap.study.scheduler import stage

_OPTIONS = ("split", "checks", "daily", "smooth", "seed", "refit", "score_smoothed")


def write_comparison(
    study: StudyLike = None,
    *,
    out: str | Path,
    model: Sequence[str | Path] | str = (),
    **settings: Any,
) -> models.Comparison:
    """Score and rank models against a study's measured diffuse: `diffmap compare`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The folder for the scores and the page of plots.
    model
        The models to compare, by name or fitted file. Default: all.
    **settings
        The study's keys, and the options of `models.compare_models`.

    Returns
    -------
    models.Comparison
        What was written.
    """
    options, settings = _fitting_options(settings)
    with staged(out, part="comparison", names=comparison.FILES) as folder:
        records = _measured_records(load_study(study, **settings))
        result = models.compare_models(records, model, **options)
        with stage("Drawing"):
            comparison.write_files(result, folder)
    return result


def _fitting_options(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Divide the settings in two: the options of fitting and scoring, and the study's keys."""
    options = {key: value for key, value in settings.items() if key in _OPTIONS}
    return options, {key: value for key, value in settings.items() if key not in options}


def _measured_records(study: Study) -> xr.Dataset:
    """The records in memory, refused or warned about if their units or clocks look wrong."""
    records = without_swapped(read_study(study, weather=True))
    with stage("Checking sensors"):
        records = records.compute()
        quality.diagnose(records, sensors="report")
    return records


def write_fit(
    study: StudyLike = None, *, model: str | Path, out: str | Path, **settings: Any
) -> models.Fit:
    """Fit a model to a study's measured diffuse, and write its file: `diffmap fit`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    model
        The formula's name; `models.catalogue` lists them.
    out
        A `.yaml` file, for use as `model` anywhere.
    **settings
        The study's keys, and the options of `models.fit_model`.

    Returns
    -------
    models.Fit
        The fitted model and its held-out scores.
    """
    family_of(model)  # a wrong name fails at once
    if Path(out).suffix.lower() not in (".yaml", ".yml"):
        raise SettingsError(
            f"-o {out}: end the name in .yaml, so that --model takes it for a file."
        )
    options, settings = _fitting_options(settings)
    study = load_study(study, **settings)
    with staged_file(out, inputs=study.files()) as path:
        fit = models.fit_model(_measured_records(study), model, **options)
        write_model(fit, path, files=[Path(name).name for name in study.files(("records",))])
    return fit
