"""The commands for those who use the maps: site, sample, zones and weather."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from diffmap.cli import options
from diffmap.cli.console import say
from diffmap.cli.options import OutFile, OutFolder, StudyName, with_flags
from diffmap.core.memory import share_one_heap
from diffmap.study.config.study import Study

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="What `diffmap run -o` wrote.")]

_LIMITS = options.flag_group(
    "Limits",
    min_dni=(float, "KWH/M2", "The least annual DNI. Default: 2000."),
    max_slope=(float, "PERCENT", "The steepest mean slope in a cell. Default: 5."),
    max_midday_fraction=(float, "0-1", "The largest annual diffuse fraction at 09:00-15:00."),
    min_area=(float, "KM2", "The smallest contiguous area. Default: 3."),
    dem=(list[str], "FILE", "Take slopes from this, not from the run's DEM; repeatable."),
    exclude=(
        list[str],
        "FILE",
        "Vector features or a raster's non-zero cells; repeatable. FILE:500 adds a buffer in "
        "metres, and FILE=50,80 picks a raster's values.",
    ),
    buffer=(str, "METRES", "Around each exclusion that gives none itself, such as 500 or 2km."),
    near=(
        list[str],
        "FILE",
        "Power lines, roads or the like, to give each candidate's distance from; repeatable. "
        "FILE:20km also rules out land that is farther.",
    ),
)
_RESULTS = options.flag_group(
    "Results",
    density=(float, "MW/KM2", "Capacity for each km2. Default: 17."),
    regions=(str, "FILE", "Polygons by which to add up the areas."),
    region_column=(str, "NAME", "The column of their names."),
    max_area=(float, "KM2", "List larger areas in parts of about this size. Default: 10000."),
    plant=(str, "KIND", "trough or tower: run SAM at the best candidates, and rank them by yield."),
    plant_sites=(int, "COUNT", "How many get a plant. Default: 3."),
)


@with_flags(_LIMITS, _RESULTS)
def site(folder: RunFolder, **settings: Any) -> None:
    """Screen a finished run for concentrating solar power."""
    share_one_heap()
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # pandas' text, on that heap too
    from diffmap.study.commands.site import screen_sites

    say(f"\n{screen_sites(folder, **settings).summary}")
    say(f"Open {folder / 'report.html'} or {folder / 'diffmap.qgz'}; see {folder / 'siting'}")


@with_flags(
    options.flag_group("Points", column=(list[str], "ROLE=NAME", "Such as latitude=Breite."))
)
def sample(
    folder: RunFolder,
    points: Annotated[Path, typer.Option(metavar="FILE", help="Latitudes and longitudes.")],
    out: OutFile = None,
    **settings: Any,
) -> None:
    """Every layer's monthly and annual values at given places."""
    from diffmap.study.commands.sample import write_samples

    write_samples(folder, points, out or sys.stdout, columns=settings.get("column"))


def zones(
    folder: RunFolder,
    regions: Annotated[str, typer.Option(metavar="FILE", help="Provinces, or any polygons.")],
    region_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of their names.")
    ] = None,
    out: OutFile = None,
) -> None:
    """Area-weighted values in each region, as a .csv table or a styled .gpkg."""
    from diffmap.study.commands.zones import summarise_zones

    summarise_zones(folder, regions, region_column=region_column, out=out or sys.stdout)


@with_flags(
    options.CATALOG,
    options.flag_group(
        "Files",
        at=(str, "FILE", "Places to write in place of the stations, fitted to the study's maps."),
        utc_offset=(str, "HOURS", "The files' standard time, such as 1, -3 or +05:30."),
    ),
    options.study_flags(Study, without=("title", "layers", "netcdf")),
)
def weather(study: StudyName = None, *, out: OutFolder, **settings: Any) -> None:
    """Typical years as SAM CSV and EPW, for each station or at any place."""
    from diffmap.study.commands.weather import TABLE, write_weather

    count = len(write_weather(study, out, **settings))
    kind = ("place" if "at" in settings else "station") + "s" * (count > 1)
    say(f"\nWrote .csv (SAM) and .epw files for {count:,} {kind} in {out}")
    say(f"{out / TABLE} says which fields are recorded and which are filled in")
