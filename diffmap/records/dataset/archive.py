"""A weather service's records as one Dataset, or as one each of hourly GHI, daily GHI and sunshine.

An archive here is all that a study reads, and not a zip. An `Extent` describes one station's series
in one file, without its readings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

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
_STRAY_DAYS = 10  # fewer days of GHI are stray values at a station that records sunshine


@dataclass(frozen=True)
class Archive:
    """Lazy records of each kind that any station has.

    Attributes
    ----------
    kinds
        "hourly" is GHI by the hour or finer, "daily" any coarser GHI, and "sunshine" is by the day.
    finest
        Each station's finest kind, by its id.
    network
        Where there is both hourly and daily GHI, all of it at the coarser step, so that the sensor
        checks can compare every station with all its neighbours.
    sunshine_given
        Whether a path was given that holds nothing but sunshine, which shows that the user wants
        sunshine to be used.
    """

    kinds: dict[str, xr.Dataset] = field(default_factory=dict)
    finest: dict[str, str] = field(default_factory=dict)
    network: xr.Dataset | None = None
    sunshine_given: bool = False

    @classmethod
    def of(cls, records: xr.Dataset) -> "Archive":
        """From records that share one step, as those of a Zarr store or a grid do.

        Sunshine counts only if it was measured: a reanalysis or a satellite has no `sensors`.
        """
        ids, step = records["station"].values, records.attrs["step"]
        kinds = {_kind(step): records.drop_vars(SUNSHINE, errors="ignore")}
        finest = dict.fromkeys(ids, _kind(step))
        if SUNSHINE not in records or not Origin.of(records).sensors:
            return cls(kinds, finest)
        days = (records[["ghi", SUNSHINE]].count("time") * (step / DAY)).compute()
        only_sunshine = _is_stray(days["ghi"].values, days[SUNSHINE].values)
        finest |= dict.fromkeys(ids[only_sunshine], SUNSHINE)
        if only_sunshine.any() and (only_sunshine | (days["ghi"].values == 0)).all():
            kinds = {}
        if days[SUNSHINE].any():
            kept = [name for name in ("ghi", SUNSHINE, "offset") if name in records]
            kinds[SUNSHINE] = average(records[kept], DAY)
        return cls(kinds, finest)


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
        held = {site.station: _kinds_held(own) for site, own in self.network}
        present = {kind for kinds in held.values() for kind in kinds}
        if not present:
            return Archive.of(self.records(HOUR))  # later stages say what is lacking
        kinds: dict[str, xr.Dataset] = {
            kind: self._ghi(lambda e, kind=kind: _kind(e.step) == kind, HOUR)
            for kind in ("hourly", "daily")
            if kind in present
        }
        network = (
            self._ghi(lambda e: True, kinds["daily"].attrs["step"]) if len(kinds) > 1 else None
        )
        if SUNSHINE in present:
            kinds[SUNSHINE] = build_records(self._where(_has_sunshine), DAY, self.cache, [SUNSHINE])
        extents = [extent for _, own in self.network for extent in own]
        with_ghi = {extent.job.source.path for extent in extents if "ghi" in extent.variables}
        return Archive(
            kinds,
            {station: own[0] for station, own in held.items() if own},
            network,
            sunshine_given=any(extent.job.source.path not in with_ghi for extent in extents),
        )

    def _ghi(self, wanted: Callable[..., bool], step: int) -> xr.Dataset:
        series = self._where(lambda extent: "ghi" in extent.variables and wanted(extent))
        return build_records(series, step, self.cache, _WITHOUT_SUNSHINE)

    def _where(self, wanted: Callable[[Extent], bool]) -> Located:
        """The stations that have any of the wanted series, each with those alone."""
        chosen = ((site, list(filter(wanted, own))) for site, own in self.network)
        return [(site, own) for site, own in chosen if own]


def _kind(step: int) -> str:
    return "hourly" if step <= HOUR else "daily"


def _has_sunshine(extent: Extent) -> bool:
    """Whether it has sunshine in hours, or as a `RELATIVE` share of the day's length."""
    return SUNSHINE in extent.variables or RELATIVE in extent.variables


def _kinds_held(extents: Sequence[Extent]) -> list[str]:
    """The kinds of which a station's series have readings, the finest first."""
    sunshine_days = sum(e.size * e.step for e in extents if _has_sunshine(e)) / DAY
    kinds = []
    for kind in ("hourly", "daily"):
        days = sum(e.ghi_readings * e.step for e in extents if _kind(e.step) == kind) / DAY
        if days and not _is_stray(days, sunshine_days):
            kinds.append(kind)
    return kinds + [SUNSHINE] * bool(sunshine_days)


def _is_stray(ghi_days: ArrayLike, sunshine_days: ArrayLike) -> np.ndarray:
    """Whether GHI is absent, or no more than a few values in a much longer record of sunshine."""
    return np.less(ghi_days, np.minimum(_STRAY_DAYS, np.divide(sunshine_days, 10)))
