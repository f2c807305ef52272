"""`diffmap inspect`: what diffmap understands of a file, and the flags that read it."""

from dataclasses import replace
from typing import Any

from diffmap.core.errors import InputError, SettingsError
from diffmap.records.dataset.cache import ReadJob, cache_for
from diffmap.records.dataset.scan import candidate_files
from diffmap.records.formats import own_formats
from diffmap.records.grids.find import find_grids
from diffmap.records.inspection.grids import describe_grids
from diffmap.records.inspection.proposal import Proposal
from diffmap.records.inspection.propose import Places, propose_first
from diffmap.records.open import given_place
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.inputs.read import record_sources, station_list

_ECHOED = ("catalog", "stations", "lat", "lon", "elevation", "years")  # so that the flags are whole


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
    study = load_study(study, **settings).with_data(DataSet.at_hand, ("records", "stations"))
    if not study.records:
        raise SettingsError("There are no records to inspect. Name a file.")
    formats = own_formats(study.formats)
    sources = record_sources(study)
    jobs = [ReadJob(f, s, formats=formats) for s in sources for f in candidate_files(s)]
    if not jobs:
        raise InputError(f"There are no records in '{sources[0].path}'.")
    places = Places.of(given_place(study.lat, study.lon, study.elevation), station_list(study))
    grids = find_grids(jobs, cache_for(jobs))
    proposal = describe_grids(grids) if grids else propose_first(jobs, places)
    echoed = {key: settings[key] for key in _ECHOED if settings.get(key) is not None}
    return replace(proposal, settings={**echoed, **proposal.settings})
