"""An archive's series as one Dataset, or as one for each kind: hourly GHI, daily GHI, sunshine."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from diffmap.core.errors import listing, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, HOUR, IRRADIANCE, SUNSHINE, WEATHER
from diffmap.records.averaging import average
from diffmap.records.conventions.sunshine import RELATIVE
from diffmap.records.dataset.build import build_records
from diffmap.records.dataset.cache import FileCache
from diffmap.records.dataset.locate import Located
from diffmap.records.dataset.scan import Extent

_WITHOUT_SUNSHINE = (*IRRADIANCE, *WEATHER)


@dataclass(frozen=True)
class Archive:
    """Lazy records of each kind; None for a kind that no station has.

    `hourly` holds the GHI that was read by the hour or finer. `daily` holds every station's GHI at
    the step of the coarser records, so that sensors can be compared across the whole network, and
    `read_daily` lists the stations that have such records. `sunshine` is by the day.
    """

    hourly: xr.Dataset | None = None
    daily: xr.Dataset | None = None
    read_daily: tuple[str, ...] = ()
    sunshine: xr.Dataset | None = None

    @classmethod
    def of(cls, records: xr.Dataset) -> "Archive":
        """From records that share one step, as those of a store or a grid do."""
        archive, radiation = cls(), records.drop_vars(SUNSHINE, errors="ignore")
        if SUNSHINE in records and Origin.of(records).sensors:
            kept = [name for name in ("ghi", SUNSHINE, "offset") if name in records]
            archive = cls(sunshine=average(records[kept], DAY))
            if not records["ghi"].notnull().any():
                return archive
        if records.attrs["step"] <= HOUR:
            return replace(archive, hourly=radiation)
        return replace(archive, daily=radiation, read_daily=tuple(records["station"].values))

    def changed(self, change: Callable[[xr.Dataset], xr.Dataset]) -> "Archive":
        """With `change` applied to the records of each kind."""
        kinds = {name: getattr(self, name) for name in ("hourly", "daily", "sunshine")}
        return replace(self, **{k: change(v) for k, v in kinds.items() if v is not None})


@dataclass(frozen=True)
class Scanned:
    """The series that the files hold, by station."""

    network: Located
    cache: FileCache

    def records(self, step: int | None) -> xr.Dataset:
        """One Dataset. Files of sunshine alone do not make its GHI coarser: they are left out."""
        extents = [extent for _, own in self.network for extent in own]
        longest = max((e.step for e in extents if "ghi" in e.variables), default=DAY)
        longest = max(longest, step or 0)
        if coarser := dict.fromkeys(e.job.file for e in extents if e.step > longest):
            warn(
                f"The sunshine in {listing(coarser, 3)} was left out, as it is coarser than the "
                "GHI. `diffmap run` and `diffmap climate` take each file at its own step."
            )
        return build_records(self._where(lambda e: e.step <= longest), step, self.cache)

    def archive(self) -> Archive:
        """A Dataset for each kind. A column that is blank throughout does not make a kind."""
        archive = Archive()
        if sunny := self._where(lambda e: bool({SUNSHINE, RELATIVE} & set(e.variables))):
            archive = Archive(sunshine=build_records(sunny, DAY, self.cache, [SUNSHINE]))
        steps = {e.step for _, own in self.network for e in own if e.ghi_readings}
        if not steps and archive.sunshine is None:
            return Archive.of(self.records(HOUR))  # later stages say what is lacking
        if any(step <= HOUR for step in steps):
            fine = self._where(lambda e: "ghi" in e.variables and e.step <= HOUR)
            hourly = build_records(fine, HOUR, self.cache, _WITHOUT_SUNSHINE)
            archive = replace(archive, hourly=hourly)
        if coarse := [step for step in steps if step > HOUR]:
            every = self._where(lambda e: "ghi" in e.variables)
            step = int(np.lcm.reduce([HOUR, *coarse])) if archive.hourly else HOUR
            daily = build_records(every, step, self.cache, _WITHOUT_SUNSHINE)
            ids = (site.station for site, own in every if any(e.step > HOUR for e in own))
            archive = replace(archive, daily=daily, read_daily=tuple(ids))
        return archive

    def _where(self, wanted: Callable[[Extent], bool]) -> Located:
        """The stations that have any of the wanted series, each with those alone."""
        chosen = ((site, list(filter(wanted, own))) for site, own in self.network)
        return [(site, own) for site, own in chosen if own]
