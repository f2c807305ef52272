"""The commands for those who use the maps: site, sample, zones, weather and adapt."""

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
        "Power lines, roads or the like, to give each plot's distance from; repeatable. "
        "FILE:20km also rules out land that is farther. A plant connects to the first.",
    ),
    keep_lakes=(bool, "", "Count lakes and reservoirs as land."),
)
_RESULTS = options.flag_group(
    "Results",
    density=(float, "MW/KM2", "Capacity for each km2. Default: 17."),
    regions=(str, "FILE", "Polygons by which to add up the areas."),
    region_column=(str, "NAME", "The column of their names."),
    max_area=(float, "KM2", "List larger areas in parts of about this size. Default: 10000."),
)
_PLOTS = options.flag_group(
    "Plots",
    at=(str, "FILE", "Your own places, each to get a plot in place of the search."),
    sites=(int, "COUNT", "How many plots at most. Default: 50."),
    spacing=(float, "KM", "The least distance between two plots. Default: 20."),
    plot_area=(float, "KM2", "Each plot's least area. Default: what the plant needs."),
)
_PLANT = options.flag_group(
    "Plant (defaults are SAM's)",
    plant=(str, "KIND", "trough or tower: give each plot a yield, and rank by cost of energy."),
    plant_sites=(int, "COUNT", "How many of the best get their own run of SAM. Default: 3."),
    hours=(str, "FILE", "An hourly series for its hours and weather, or `synthesised`."),
    plant_mw=(float, "MW", "Net capacity. Default: about 100."),
    solar_multiple=(float, "RATIO", "The field's design heat over the turbine's."),
    storage_hours=(float, "HOURS", "Storage, at full load."),
    cooling=(str, "KIND", "dry or wet. Default: dry."),
    installed_cost=(float, "USD/KW", "The cost of building it."),
    fixed_cost=(float, "USD/KW", "The fixed cost of running it for a year."),
    variable_cost=(float, "USD/MWH", "The variable cost of running it."),
    connection_cost=(float, "USD/MW/KM", "The line to the first --near. Default: 2300."),
    fixed_charge_rate=(float, "0-1", "The share of the investment due a year. Default: 0.084."),
)
# The terminal's table of plots: each column's heading and format
_SITE_COLUMNS = {
    "rank": ("Rank", "d"),
    "name": ("Place", ".24"),
    "latitude": ("Latitude", ".3f"),
    "longitude": ("Longitude", ".3f"),
    "dni_p50": ("DNI P50", ",.0f"),
    "dni_p90": ("DNI P90", ",.0f"),
    "annual_gwh": ("GWh P50", ",.1f"),
    "annual_gwh_p90": ("GWh P90", ",.1f"),
    "lcoe": ("USD/MWh", ",.1f"),
    "reason": ("Land", ""),
}


@with_flags(_LIMITS, _PLOTS, _PLANT, _RESULTS)
def site(folder: RunFolder, **settings: Any) -> None:
    """Find and rank plots for concentrating solar power on a finished run."""
    share_one_heap()
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # pandas' text, on that heap too
    from diffmap.study.commands.site import screen_sites

    found = screen_sites(folder, **settings)
    say(f"\n{found.summary}\n")
    if len(best := found.sites.head(10).dropna(axis=1, how="all")):
        shown = {
            heading: best[name].map(f"{{:{form}}}".format)
            for name, (heading, form) in _SITE_COLUMNS.items()
            if name in best
        }
        say(best.assign(**shown)[list(shown)].to_string(index=False) + "\n")
    for note in found.notes:
        say(note)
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
    total: Annotated[
        bool, typer.Option("--total", help="End with the national rows: the regions together.")
    ] = False,
    out: OutFile = None,
) -> None:
    """Area-weighted values in each region, as a .csv table or a styled .gpkg."""
    from diffmap.study.commands.zones import summarise_zones

    summarise_zones(
        folder, regions, region_column=region_column, out=out or sys.stdout, total=total
    )


@with_flags(
    options.CATALOG,
    options.flag_group(
        "Files",
        at=(str, "FILE", "Places to write in place of the stations, fitted to the study's maps."),
        utc_offset=(str, "HOURS", "The files' standard time, such as 1, -3 or +05:30."),
        hours=(str, "FILE", "An hourly series to fit to the places, or `synthesised`."),
        seed=(int, "NUMBER", "Of synthesised hours. Default: 0."),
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


@with_flags(options.CATALOG, options.READING, options.study_flags("sensors", "model"))
def adapt(
    records: Annotated[list[str], typer.Option(metavar="PATH", help="The campaign; repeatable.")],
    background: Annotated[
        list[str],
        typer.Option(metavar="PATH", help="The long satellite or reanalysis series; repeatable."),
    ],
    out: OutFolder,
    sensor_error: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="Standard error of the campaign's sensors. Default: 2."
        ),
    ] = None,
    **settings: Any,
) -> None:
    """A site's long-term DNI: correct a long series by a campaign there."""
    from diffmap.export.report.adaptation_page import PAGE, summary
    from diffmap.study.commands.adapt import adapt_series

    settings |= {"records": records, "background": background, "sensor_error": sensor_error}
    say(f"\n{summary(adapt_series(out=out, **settings))}\nOpen {out / PAGE}")
