"""`diffmap fit`: from files of measured diffuse to a model file."""

from pathlib import Path
from typing import Any

from diffmap import models
from diffmap.core.errors import SettingsError
from diffmap.export.model_yaml import write_model
from diffmap.export.staging import staged_file
from diffmap.models.fitting.fit import family_of
from diffmap.study.commands.compare import fitting_options, measured_records
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import paths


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
    options, settings = fitting_options(settings)
    study = load_study(study, **settings)
    with staged_file(out, inputs=paths([data for _, data in study.data_sets()])) as path:
        fit = models.fit_model(measured_records(study), model, **options)
        write_model(fit, path, files=[Path(name).name for name in paths(study.records)])
    return fit
