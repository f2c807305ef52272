"""`diffmap inspect` and `diffmap convert`: the commands that only read a study's records."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from diffmap.core.arguments import respelled
from diffmap.core.errors import InputError, SettingsError
from diffmap.records import write_zarr
from diffmap.records.dataset.cache import ReadJob, cache_for
from diffmap.records.dataset.scan import candidate_files
from diffmap.records.formats import own_formats
from diffmap.records.grids.read import find_grids
from diffmap.records.inspection.grids import describe_grids
from diffmap.records.inspection.proposal import Proposal
from diffmap.records.inspection.propose import Positions, propose_first
from diffmap.records.open import given_place
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.inputs.read import read_study, record_sources, station_list
from diffmap.study.scheduler import running_on, stage

# These are repeated in the proposal, so that its flags make a whole command.
_ECHOED = ("catalog", "stations", "lat", "lon", "elevation", "years")


def inspect_records(study: StudyLike = None, **settings: Any) -> Proposal:
    """Work out how a file of records should be read: `diffmap inspect`.

    For what the file does not state, the sun is asked: which columns behave like GHI, DHI and DNI,
    which unit fits the clear sky, and which zone and stamp put dawn and dusk in place.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`. Or pass `records` alone.
    **settings
        The study's keys, as in `load_study`. What they state is checked, and not replaced. The
        zone needs a position: from the file, `lat` and `lon`, or `stations`.

    Returns
    -------
    Proposal
        For the first file of records; up to twelve more like it add to the evidence.
    """
    settings = respelled(settings, _ECHOED)
    study = load_study(study, **settings).with_data(DataSet.at_hand, ("records", "stations"))
    if not study.records:
        raise SettingsError("There are no records to inspect. Name a file.")
    formats = own_formats(study.formats)
    sources = record_sources(study)
    jobs = [ReadJob(f, s, formats=formats) for s in sources for f in candidate_files(s)]
    if not jobs:
        raise InputError(f"There are no records in '{sources[0].path}'.")
    places = Positions.of(given_place(study.lat, study.lon, study.elevation), station_list(study))
    grids = find_grids(jobs, cache_for(jobs))
    proposal = describe_grids(grids) if grids else propose_first(jobs, places)
    echoed = {key: settings[key] for key in _ECHOED if settings.get(key) is not None}
    return replace(proposal, settings={**echoed, **proposal.settings})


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
