"""The commands that write a run folder."""

from pathlib import Path
from typing import Any

from diffmap.core.errors import OutputError
from diffmap.export.staging import own_files
from diffmap.study.config.catalog import Catalog, StudyLike, load_study, packaged_catalog
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import Study
from diffmap.study.stages.run_folder import Run, new_run
from diffmap.study.stages.station_climate import (
    checked_stations,
    measured_climate,
    open_study,
    station_climate,
)

DEMO_SEED = 2014
_STATION_DATA = ("records", "stations", "monthly")


def run_study(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """Records to maps, with the tables, QGIS project and report: `diffmap run`.

    `study` is a name in the catalog, a study file or a `Study`. Each setting overrides the key
    of the same name, as in `load_study`.
    """
    from diffmap.export.presentation import write_presentation
    from diffmap.export.run.layers import named_layers
    from diffmap.export.run.maps import write_maps
    from diffmap.mapping import predict_maps
    from diffmap.study.stages.fit_maps import fitted_maps

    study = load_study(study, **settings)
    named_layers(study.layers)  # a wrong name fails before the work
    with new_run(study, out) as draft:
        draft.study = study = study.with_data(DataSet.at_hand)
        draft.stations, draft.maps, terrain = fitted_maps(study)
        maps = predict_maps(draft.maps, terrain)
        write_maps(maps, draft.folder, draft.info(), layers=study.layers, netcdf=study.netcdf)
        run = draft.write()
        write_presentation(draft.folder)
    return run


def run_climate(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """The same as `run_study`, stopping at the station tables: `diffmap climate`."""
    study = load_study(study, **settings)
    _refuse_to_outdate_maps(Path(out))
    with new_run(study, out) as draft:
        draft.study = study = study.with_data(DataSet.at_hand, _STATION_DATA)
        if study.monthly:
            draft.stations = measured_climate(study, study.monthly)
        else:
            draft.stations = station_climate(study, *open_study(study))
        return draft.write()


def run_checks(study: StudyLike = None, *, out: str | Path, **settings: Any) -> Run:
    """The same as `run_study`, stopping at quality control: `diffmap check`."""
    study = load_study(study, **settings)
    if study.monthly:
        return run_climate(study, out=out)
    _refuse_to_outdate_maps(Path(out))
    with new_run(study, out) as draft:
        draft.study = study = study.with_data(DataSet.at_hand, _STATION_DATA)
        draft.stations = checked_stations(study, open_study(study)[0])
        return draft.write()


def demo_study() -> Study:
    """Ten years of simulated records at Kuo's 20 stations, with a climate that follows Table 4."""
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
