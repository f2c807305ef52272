"""A study names files, so that it can be repeated. Objects given for them are saved first."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from diffmap.export.staging import staged_file
from diffmap.geo.sources import as_geotiff, as_sources, is_array, is_shapes

FOLDER = "inputs"


@contextmanager
def objects_saved(settings: dict[str, Any], out: str | Path) -> Iterator[dict[str, Any]]:
    """The settings, with a file in `out`/inputs for each DataArray and for a boundary's shapes.

    A file is named by its content, so none that an earlier study names is ever replaced. Those made
    here are removed if the run fails.
    """
    folder, made = Path(out).absolute() / FOLDER, []
    fresh = [place for place in (folder, *folder.parents) if not place.exists()]

    def saved(key: str, source: Any) -> Any:
        if key == "boundary" and is_shapes(source):
            from diffmap.geo.vector import read_polygons

            shapes = read_polygons(source).geometry
            content = b"".join([shapes.crs.to_wkt().encode(), *shapes.to_wkb()])
            suffix = ".gpkg"
        elif key != "boundary" and is_array(source):
            content, suffix = as_geotiff(source, f"--{key}"), ".tif"
        else:
            return source
        path = folder / f"{key}-{hashlib.sha256(content).hexdigest()[:10]}{suffix}"
        if not path.exists():
            with staged_file(path) as draft:
                if key == "boundary":
                    shapes.to_file(draft, layer=key)
                else:
                    draft.write_bytes(content)
            made.append(path)
        return path

    try:
        given = {key: as_sources(settings.get(key)) for key in ("dem", "covariate", "boundary")}
        yield settings | {
            key: [saved(key, source) for source in sources]
            for key, sources in given.items()
            if any(is_array(source) or is_shapes(source) for source in sources)
        }
    except BaseException:
        for path in made:
            path.unlink(missing_ok=True)
        for place in fresh if made else ():
            with suppress(OSError):  # only an empty one goes
                place.rmdir()
        raise
