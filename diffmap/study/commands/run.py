"""The commands that write a run folder."""

from pathlib import Path
from typing import Any

from diffmap.core.errors import OutputError
from diffmap.export.staging import own_files
from diffmap.study.config.catalog import Catalog, StudyLike, load_study, packaged_catalog
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import DATA_KEYS, STATION_DATA, Study
from diffmap.study.inputs.settle import open_inputs
from diffmap.study.stages.background import open_series, with_reference, with_series_as_records
from diffmap.study.stages.run import Run
from diffmap.study.stages.run_folder import new_run
from diffmap.study.stages.station_climate import station_checks, station_climate

DEMO_SEED = 2014


def run_study(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """Records to maps, with the tables, QGIS project and report: `diffmap run`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The run folder. An earlier run there is replaced only once the new one is whole.
    **settings
        Each overrides the study's key of the same name, as in `load_study`. Objects that are given
        in place of files are saved in `out`/inputs, so that the run can be repeated.

    Returns
    -------
    Run
        Its settings, provenance, tables and maps. `open_run(out)` gives it again later.
    """
    from diffmap.export.plots.fonts import warn_of_missing_fonts
    from diffmap.export.presentation import write_presentation
    from diffmap.export.run.maps import write_maps, write_month_stacks
    from diffmap.export.run.reader import RunFolder
    from diffmap.study.stages.chain import draw_maps

    with new_run(with_series_as_records(load_study(study, **settings)), out, DATA_KEYS) as run:
        study = run.study
        run.stations, run.maps, maps = draw_maps(study)
        write_maps(
            maps,
            run.folder,
            run.info(),
            layers=study.written_layers,
            netcdf=study.netcdf,
            full_precision=study.full_precision,
        )
        if run.info().grid:
            write_month_stacks(run.folder)
        finished = run.write()
        write_presentation(run.folder)
        warn_of_missing_fonts([study.title, *RunFolder(run.folder).stations["name"]])
    return finished


def run_climate(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """Records to the stations' monthly values, with no maps: `diffmap climate`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The run folder. One that holds maps is refused, as they would no longer match.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    Run
        With `monthly`, and the tables of stations, quality and monthly values.
    """
    with new_run(load_study(study, **settings), out, STATION_DATA) as run:
        _refuse_to_outdate_maps(Path(out))
        run.stations = station_climate(open_inputs(run.study), run.study)
        if run.study.climate == "normal":
            series = open_series(run.study.with_data(DataSet.at_hand, ("background",)))
            run.stations = with_reference(run.stations, series, run.study)
        return run.write()


def run_checks(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """Quality control alone: `diffmap check`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The run folder. One that holds maps is refused, as they would no longer match.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    Run
        With the findings in `tables["quality"]`.
    """
    with new_run(load_study(study, **settings), out, STATION_DATA) as run:
        _refuse_to_outdate_maps(Path(out))
        inputs = open_inputs(run.study)
        # Monthly rows and sunshine are checked as they become monthly values.
        checking = station_climate if inputs.table or inputs.sunshine else station_checks
        run.stations = checking(inputs, run.study)
        return run.write()


def demo_study() -> Study:
    """Ten years of simulated records at Kuo's 20 stations, with a climate that follows Table 4.

    Returns
    -------
    Study
        For `run_study` and the other commands. It needs no files.

    Examples
    --------
    >>> study = demo_study()
    >>> study.simulated, study.years
    (True, (2002, 2011))
    """
    return Study(
        title="Simulated diffuse fraction in Taiwan",
        description="Simulated records: these maps show how diffmap works, not Taiwan's sky",
        simulated=True,
        demo_seed=DEMO_SEED,
        stations=Catalog(packaged_catalog()).datasets["kuo-stations"],
        years=(2002, 2011),
        model="kuo",
    )


def _refuse_to_outdate_maps(out: Path) -> None:
    if any(name.startswith("maps/") and (out / name).exists() for name in own_files(out)):
        raise OutputError(
            f"{out} holds the maps of an earlier run, which new tables would no longer match. "
            "Give another folder with -o."
        )
