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
from diffmap.study.stages.read import paths


def write_fit(
    study: StudyLike = None, *, model: str | Path, out: str | Path, **settings: Any
) -> models.Fit:
    """Fit a model to a study's measured diffuse, and write it to `out` for use as `--model`.

    `settings` are the study's keys and the options of `models.fit_model`.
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
