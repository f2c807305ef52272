"""`diffmap convert`: a study's records as Zarr."""

from pathlib import Path
from typing import Any

import xarray as xr

from diffmap.records import write_zarr
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.inputs.read import read_study
from diffmap.study.scheduler import running_on, stage


def convert_records(study: StudyLike = None, *, out: str | Path, **settings: Any) -> xr.Dataset:
    """Store a study's records, with their weather, as chunked Zarr: `diffmap convert`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The store's path or address.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    xarray.Dataset
        The records at their own step, lazy, in W/m2.
    """
    study = load_study(study, **settings)
    with running_on(study.scheduler), stage("Converting"):
        records = read_study(study, step=None, weather=True)
        write_zarr(records, out)
    return records
