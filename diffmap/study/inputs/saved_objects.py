"""Save the objects that were given in place of files, so that a run's study.yaml can repeat it."""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from diffmap.export.staging import staged_file
from diffmap.records import write_zarr
from diffmap.records.table_source import as_parquet
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import DATA_KEYS, Study
from diffmap.study.inputs.read import object_records, read_places, with_stored_records

FOLDER = "inputs"


@contextmanager
def objects_saved(study: Study, out: str | Path) -> Iterator[Study]:
    """The study, with a file in `out`/inputs in place of each pandas, xarray or shapely object.

    A file is named by a hash of its content, so none that an earlier study names is ever replaced.
    The files and folders that were made here are removed if the run fails.
    """
    folder, made = Path(out).absolute() / FOLDER, []
    new_folders = [place for place in (folder, *folder.parents) if not place.exists()]

    def saved(key: str, data: DataSet) -> DataSet:
        if not data.is_object:
            return data
        content, suffix, write = _as_file(study, key, data)
        path = folder / f"{key}-{hashlib.sha256(content).hexdigest()[:10]}{suffix}"
        if not path.exists():
            made.append(path)
            write(path)
        return DataSet(path=[str(path)], quantity=data.quantity)

    try:
        for key in DATA_KEYS:
            had_object = key == "records" and any(data.is_object for data in study.records)
            study = study.with_data(partial(saved, key), (key,))
            study = with_stored_records(study, study.records[0].path[0]) if had_object else study
        yield study
    except BaseException:
        for path in made:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        for place in new_folders if made else ():
            with suppress(OSError):  # only an empty one goes
                place.rmdir()
        raise


def _as_file(study: Study, key: str, data: DataSet) -> tuple[bytes, str, Callable[[Path], None]]:
    """Bytes that identify the object under this key, its file's suffix, and how to write it."""
    given: Any = data.path[0]
    if key == "records" or (key == "background" and not data.quantity):
        from dask.base import tokenize

        records = object_records(study if key == "records" else Study(records=[data]))
        return tokenize(records).encode(), ".zarr", partial(write_zarr, records)
    if key == "boundary":
        from diffmap.geo.vector import read_polygons

        shapes = read_polygons(given).geometry
        content = b"".join([shapes.crs.to_wkt().encode(), *shapes.to_wkb()])
        return content, ".gpkg", partial(_write, partial(shapes.to_file, layer=key))
    if key in ("dem", "covariate", "background"):
        from diffmap.geo.sources import as_geotiff

        content, suffix = as_geotiff(given, f"--{key}"), ".tif"
    else:
        table = given if key == "monthly" else read_places(study, key)
        content, suffix = as_parquet(table), ".parquet"
    return content, suffix, partial(_write, lambda draft: draft.write_bytes(content))


def _write(write: Callable[[Path], Any], path: Path) -> None:
    with staged_file(path) as draft:
        write(draft)
