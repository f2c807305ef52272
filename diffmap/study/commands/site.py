"""Screen a finished run for CSP."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from diffmap.core.errors import InputError, SettingsError, listing, noting_warnings, warn
from diffmap.core.memory import release_memory
from diffmap.export.presentation import write_presentation
from diffmap.export.siting import write_siting
from diffmap.export.staging import staged
from diffmap.geo.sources import Rasters, RasterSource, VectorSource, as_sources, described
from diffmap.mapping.layers.shading import with_shade
from diffmap.siting import Criteria, Exclusion, Screening, read_regions, screen
from diffmap.siting.exclusions import Near, metres
from diffmap.study.places.map_values import warn_if_no_p90_year
from diffmap.study.scheduler import running_on, stage
from diffmap.study.stages.run import Run, open_run

PLANT_SITES = 3
Excluded = VectorSource | RasterSource | Exclusion


def screen_sites(
    folder: str | Path,
    *,
    dem: Rasters | None = None,
    exclude: Excluded | Sequence[Excluded] | None = None,
    buffer: float | str = 0.0,
    near: VectorSource | Sequence[VectorSource] | None = None,
    regions: VectorSource | None = None,
    region_column: str | None = None,
    plant: str | None = None,
    plant_sites: int | None = None,
    **limits: float | None,
) -> Screening:
    """Screen a finished run for concentrating solar power: `diffmap site`.

    Writes `siting/` in the run folder, and adds it to the QGIS project and the report. A run made
    with `horizon` is screened by its shaded DNI. Any raster may be a file or a DataArray, and any
    shapes a file, a GeoDataFrame, a GeoSeries or a shapely geometry in degrees.

    Parameters
    ----------
    folder
        What `run_study` wrote.
    dem
        Terrain in m to take slopes from, in place of the run's DEMs.
    exclude
        Shapes or rasters of land to leave out. `FILE:500` adds a buffer in m, and
        `FILE=50,80` picks a raster's values.
    buffer
        The metres around each exclusion that gives none itself, or a text such as `2km`.
    near
        Shapes of power lines, roads or the like. Each gives the candidates a column
        `distance_NAME_km`, and `FILE:20km` also rules out the land that is farther.
    regions
        Polygons by which to add up the areas.
    region_column
        The column of their names.
    plant
        `trough` or `tower`: run that plant of SAM's at the best candidates, and rank those by
        `annual_gwh`. It needs the extra `diffmap[plant]` and the run's hourly records.
    plant_sites
        How many candidates get a plant. Default: 3.
    **limits
        `min_dni` (kWh/m2 a year), `max_slope` (%), `max_midday_fraction`, `min_area` and
        `max_area` (km2), and `density` (MW/km2). None keeps a default.

    Returns
    -------
    Screening
        The suitable cells, the areas and the candidates.
    """
    folder = open_run(folder).folder
    regions = None if isinstance(regions, str) and not regions else regions
    criteria = Criteria(**{name: value for name, value in limits.items() if value is not None})
    buffer = metres(buffer)
    exclusions = [
        e if isinstance(e, Exclusion) else Exclusion.parse(e, buffer=buffer)
        for e in as_sources(exclude)
    ]
    reaches = [Near.parse(source) for source in as_sources(near)]
    if buffer and not exclusions:
        raise SettingsError("--buffer widens the files of --exclude, and there is none.")
    if region_column and regions is None:
        raise SettingsError("--region-column names a column of --regions, which is not given.")
    if plant_sites is not None and (not plant or plant_sites < 1):
        raise SettingsError("--plant-sites takes a count of 1 or more, and goes with --plant.")
    if plant:
        from diffmap.study.places.plant_yields import Plant, with_yields
        from diffmap.study.places.typical_years import require_hours

        design = Plant.named(plant)
    settings = asdict(criteria) | {
        "exclude": [str(exclusion) for exclusion in exclusions],
        "near": [str(each) for each in reaches],
        "plant": plant or "",
        "regions": "" if regions is None else described(regions),
        "region_column": region_column or "",
    }

    with staged(folder, part="siting") as staging:
        run = open_run(folder)  # under the lock, so that no new run replaces what is read
        if plant:
            require_hours(run.study, "--plant")
        dems = as_sources(dem) or _dems_of(run)
        settings["dem"] = [described(source) for source in dems]
        with noting_warnings() as warnings:
            polygons = None if regions is None else read_regions(regions, column=region_column)
            maps = with_shade(run.maps)
            warn_if_no_p90_year(maps)
            found = screen(
                maps,
                criteria,
                dem=dems,
                exclude=exclusions,
                near=reaches,
                regions=polygons,
                lakes=True,
            )
            if plant:
                with running_on(None):
                    count, files = plant_sites or PLANT_SITES, staging / "siting" / "weather"
                    found = with_yields(found, design, count, maps, run.study, files)
            if run.info.simulated:
                warn("The maps are made from simulated data, and so are these areas.")
        release_memory()
        write_siting(found, staging / "siting", run.info, settings, warnings)
        release_memory()
        with stage("Writing the report"):
            write_presentation(folder, into=staging)
    return found


def _dems_of(run: Run) -> list[str | Path]:
    if gone := [path for path in run.info.dem if "://" not in path and not Path(path).exists()]:
        own = run.folder / "maps" / "elevation.tif"
        raise InputError(
            f"Slopes come from the run's DEM, which is no longer at {listing(gone)}. "
            "Give its place, or a finer DEM, with --dem."
            + (f" Failing those, --dem {own} gives a rough slope." if own.exists() else "")
        )
    return list(run.info.dem)
