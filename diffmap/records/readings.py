"""What every reader returns: one station's readings, with all conventions settled."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from math import isnan, nan

import numpy as np

from diffmap.solar import TimeAxis

TIME_ATTRS = {"standard_name": "time", "long_name": "start of the interval, UTC"}
STATION_ATTRS = {"cf_role": "timeseries_id"}


@dataclass(frozen=True)
class Site:
    """What a file says about a station."""

    station: str
    name: str = ""
    latitude: float = nan
    longitude: float = nan
    elevation: float = nan
    from_file_name: bool = False  # the id is only the file's name
    fills_file: bool = False  # it is the only station in its file, whose name may serve as its id
    from_header: bool = False  # the id is only a column's name
    modelled: bool = False  # from a satellite, a reanalysis or a typical year, and no instrument
    diffuse_modelled: bool = False  # its diffuse and direct alone are not measurements
    sea_level: bool = False  # its pressure is reduced to sea level

    def filled_from(self, other: "Site") -> "Site":
        """This site, with its empty fields taken from `other`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        unknown = [k for k, v in values.items() if v == "" or (isinstance(v, float) and isnan(v))]
        return replace(self, **{key: getattr(other, key) for key in unknown})


@dataclass(frozen=True)
class StationReadings:
    """One station's means over intervals of `step` seconds, in the units of `core.variables`.

    `starts` are the intervals' true starts in Unix seconds, rising; one may be repeated.
    `utc_offset` is the lead of the records' standard clock on UTC, in seconds.
    """

    site: Site
    starts: np.ndarray
    step: int
    utc_offset: int
    values: dict[str, np.ndarray]

    def rows(self, rows: slice) -> "StationReadings":
        """A part of the series, which keeps none of the rest in memory."""
        values = {name: column[rows].copy() for name, column in self.values.items()}
        return replace(self, starts=self.starts[rows].copy(), values=values)


def site_coords(sites: Sequence[Site]) -> dict:
    """The coordinates of records that name and place their stations."""
    return {
        "station": ("station", np.array([site.station for site in sites], object), STATION_ATTRS),
        "name": ("station", np.array([site.name or site.station for site in sites], object)),
        "latitude": ("station", [float(site.latitude) for site in sites]),
        "longitude": ("station", [float(site.longitude) for site in sites]),
        "elevation": ("station", [float(site.elevation) for site in sites]),
    }


def time_coords(axis: TimeAxis) -> dict:
    """The time coordinate of records on this axis."""
    starts = (axis.start + axis.step * np.arange(axis.size)).astype("datetime64[s]")
    return {"time": ("time", starts.astype("datetime64[ns]"), TIME_ATTRS)}


def year_bounds(years: tuple[int, int]) -> np.ndarray:
    """The start of the first year and the end of the last, in seconds since 1970."""
    edges = np.array([years[0] - 1970, years[1] - 1969], "datetime64[Y]")
    return edges.astype("datetime64[s]").astype(np.int64)
