"""`diffmap split`: a study's records, interval by interval."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import models, quality
from diffmap.core.errors import InputError, listing, warn, without_warnings
from diffmap.core.origin import Origin
from diffmap.core.progress import track
from diffmap.core.variables import HOUR
from diffmap.export.csv import write_table
from diffmap.export.staging import staged_file
from diffmap.models.base import step_name
from diffmap.solar import stations_per_block
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.study import Study
from diffmap.study.inputs.read import read_study
from diffmap.study.inputs.settle import record_inputs
from diffmap.study.scheduler import running_on
from diffmap.study.stages.sensor_checks import check_sensors

_VALUES = ("ghi", "dhi", "dni", "diffuse_fraction")


def write_split(study: StudyLike = None, *, out: str | Path | TextIO, **settings: Any) -> None:
    """Write GHI with the model's DHI and DNI as CSV, interval by interval: `diffmap split`.

    The columns are `station, start, end, ghi, dhi, dni, diffuse_fraction, flags`, in ISO 8601 UTC
    and W/m2. Hourly records come first, and then any daily ones. Only a few stations are in
    memory at a time.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        A file, or an open text stream.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.
    """
    study = load_study(study, **settings)
    if isinstance(out, str | Path):
        with (
            staged_file(out, inputs=study.files()) as path,
            path.open("w", encoding="utf-8", newline="") as file,
        ):
            return write_split(study, out=file)
    with running_on(study.scheduler):
        inputs = record_inputs(study)
        check_sensors(inputs, "report")  # refuses wrong units, warns of clocks
        written = False
        for records, model in ((each.records, each.model) for each in inputs.radiation):
            if model and HOUR < records.attrs["step"] < model.step:
                warn(
                    f"The records are {step_name(records.attrs['step'])}, too coarse for an "
                    "hourly model, so each row is a whole solar day."
                )
            written |= _write(records, model, out, header=not written)
        if not written:
            _write_unaveraged(study, inputs.radiation[0].model, out)
    return None


def _write(
    records: xr.Dataset, model: models.Model | None, out: TextIO, header: bool = True
) -> bool:
    """Write the rows of every station. Returns whether there were any."""
    written: set[str] = set()
    for table in _tables(records, model):
        if len(table):
            write_table(table, out, header=header and not written)
            written.update(table["station"].unique())
    empty = [station for station in records["station"].values if station not in written]
    if written and empty and model and Origin.of(records).sensors:  # a grid's sea is no news
        warn(f"No rows for {listing(empty)}: no {step_name(model.step)} interval has enough GHI.")
    return bool(written)


def _write_unaveraged(study: Study, model: models.Model | None, out: TextIO) -> None:
    """Split records at their own step, when they are too few for any hourly mean."""
    with without_warnings():  # given already
        records = read_study(study, step=None)
    step = int(records.attrs["step"])
    model = model or models.default_model(step)
    if not step < model.step <= HOUR or not _write(records, replace(model, step=step), out):
        raise InputError(
            f"There is nothing to split: no {step_name(model.step)} interval has enough readings "
            "of GHI. Check the records, and --column ghi=NAME."
        )
    warn(
        f"No hour has enough readings for a mean, so the {step / 60:g}-minute values are split as "
        f"they are. {model.name} was made for hourly means, and errs more on these."
    )


def _tables(records: xr.Dataset, model: models.Model | None) -> Iterator[pd.DataFrame]:
    """The rows to write, for a few stations at a time."""
    if not Origin.of(records).sensors:  # no sensor, and so no flags
        flagged = records.assign(flags=xr.zeros_like(records["ghi"], np.uint16))
    else:
        flagged = quality.flag(records)
    result = models.split(quality.mask(flagged), model)
    if result.attrs["step"] == records.attrs["step"]:
        # a flagged reading is shown as read, beside its flags, and is not split
        read = flagged["ghi"].variable
        result["ghi"] = result["ghi"].variable.where(flagged["flags"].variable == 0, read)
        result["flags"] = flagged["flags"].variable
        result["recorded"] = read.notnull()
    size = stations_per_block(result.sizes["time"])
    for first in track(range(0, result.sizes["station"], size), "Splitting"):
        yield _table(result.isel(station=slice(first, first + size)).compute())


def _table(block: xr.Dataset) -> pd.DataFrame:
    """Each station's rows, without the stretches before and after its own records."""
    recorded = block["recorded"].values if "recorded" in block else block["ghi"].notnull().values
    begun, to_come = recorded.cumsum(axis=1) > 0, recorded[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    station, interval = rows = np.nonzero(begun & to_come)
    start = block["time"].values[interval]
    if "offset" in block:
        start = start + np.rint(block["offset"].values[rows]).astype("timedelta64[s]")
    bits = block["flags"].values[rows] if "flags" in block else np.zeros(start.size, int)
    kinds, kind = np.unique(bits, return_inverse=True)
    return pd.DataFrame(
        {
            "station": block["station"].values[station],
            "start": start,
            "end": start + np.timedelta64(block.attrs["step"], "s"),
            **{name: block[name].values[rows] for name in _VALUES},
            "flags": np.array([" ".join(quality.flag_names(each)) for each in kinds], object)[kind],
        }
    )
