"""`diffmap convert`: a study's records as Zarr."""

from pathlib import Path
from typing import Any

import xarray as xr

from diffmap.records import write_zarr
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.scheduler import running_on, stage
from diffmap.study.stages.read import read_study


def convert_records(study: StudyLike = None, *, out: str | Path, **settings: Any) -> xr.Dataset:
    """Store a study's records, with their weather, as chunked Zarr; returns them, lazy."""
    study = load_study(study, **settings)
    with running_on(study.scheduler), stage("Converting"):
        records = read_study(study, step=None, weather=True)
        write_zarr(records, out)
    return records
