"""A station's typical year as SAM CSV and as EPW. Both hold the same numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.globe import wrapped
from diffmap.core.origin import Origin
from diffmap.core.variables import HOUR, IRRADIANCE
from diffmap.core.version import __version__
from diffmap.export.csv import as_text
from diffmap.export.weather.gaps import complete_weather
from diffmap.solar import Sun, TimeAxis

_CALENDAR = pd.date_range("2001-01-01", periods=8760, freq="h")  # any year with no leap day
_TENTHS = ["temperature", "dew_point", "pressure", "wind_speed"]
_SAM_COLUMNS = {
    "year": "Year",
    "month": "Month",
    "day": "Day",
    "hour": "Hour",
    "ghi": "GHI",
    "dni": "DNI",
    "dhi": "DHI",
    "temperature": "Temperature",
    "dew_point": "Dew Point",
    "humidity": "Relative Humidity",
    "pressure": "Pressure",
    "wind_speed": "Wind Speed",
    "wind_direction": "Wind Direction",
}
# EPW's codes for missing values: the four illuminances, and all that follows the wind speed
_NO_LIGHT = [999999, 999999, 999999, 9999]
_NO_SKY = [99, 99, 9999, 99999, 9, 999999999, 999, 0.999, 999, 99, 999, 999, 99]
_NO_INFRARED = 9999


@dataclass(frozen=True)
class WeatherYear:
    """8,760 complete hours of local standard time; `hour` 0 is the mean from 00:00 to 01:00."""

    station: str
    name: str
    latitude: float
    longitude: float
    elevation: float
    utc_offset: float
    hours: pd.DataFrame
    origins: Mapping[str, str]  # where each field's values come from
    title: str
    source: str
    moved: str = ""  # at a place with no station: whose hours these are, and what was changed

    @classmethod
    def of(cls, year: xr.Dataset, *, title: str, simulated: bool = False) -> "WeatherYear":
        """From one station of `study.typical_years`, or one place of `place_years`."""
        station, hours = str(year["station"].item()), year.reset_coords(drop=True).to_dataframe()
        if len(hours) != len(_CALENDAR) or hours[list(IRRADIANCE)].isna().any(axis=None):
            raise InputError(f"Station {station}: a weather file needs radiation in 8,760 hours.")
        elevation = float(np.nan_to_num(year["elevation"].item()))
        weather, origins = complete_weather(hours, elevation)
        if provider := _modelled_by(year):  # nor need its weather be a station's own
            origins = {k: v.replace("recorded", f"from {provider}") for k, v in origins.items()}
        origins = _radiation_origins(year) | origins
        dates = {part: getattr(_CALENDAR, part) for part in ("month", "day", "hour")}
        table = hours[["year", *IRRADIANCE]].reset_index(drop=True).assign(**dates).join(weather)
        whole = table.drop(columns=_TENTHS).round().astype(int)
        return cls(
            station,
            str(year["name"].item()),
            year["latitude"].item(),
            wrapped(year["longitude"].item()),
            elevation,
            float(year["utc_offset"]) + 0.0,
            whole.join(table[_TENTHS].round(1) + 0.0),  # adding 0 drops the sign of -0.0
            {k: v.replace("recorded", "simulated") if simulated else v for k, v in origins.items()},
            title,
            f"diffmap {__version__}" + " (simulated data)" * simulated,
            _changes(year.attrs) if "shaded" in year.attrs else "",
        )

    @property
    def place(self) -> list[str]:
        """Latitude, longitude, time zone and elevation, in the order of both formats."""
        degrees = [f"{self.latitude:.5f}", f"{self.longitude:.5f}"]
        return [*degrees, f"{self.utc_offset:g}", f"{self.elevation:.1f}"]

    @property
    def sun(self) -> Sun:
        """The sun in each of its hours."""
        start = int(_CALENDAR[0].timestamp() - self.utc_offset * HOUR)
        return Sun(TimeAxis(start, HOUR, len(_CALENDAR)), self.latitude, self.longitude)

    @property
    def note(self) -> str:
        """Where every field comes from."""
        fields = (f"{name.replace('_', ' ')} {text}" for name, text in self.origins.items())
        return "At that station: " * ("station" in self.moved) + "; ".join(fields)

    @property
    def description(self) -> str:
        """The title, and for a place with no station how its hours were made."""
        return _field(". ".join(filter(None, [self.title, self.moved])))

    def write_sam(self, path: Path) -> None:
        """SAM's CSV. It has no Minute column, with which SAM would take the means for instants."""
        names = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation"
        values = [self.source, _field(self.station), _field(self.name), "-", "-", *self.place]
        header = [
            f"{names},Description",
            ",".join([*values, _field(f"{self.description}. {self.note}")]),
        ]
        table = self.hours[list(_SAM_COLUMNS)]
        _write(path, [*header, ",".join(_SAM_COLUMNS.values())], table)

    def write_epw(self, path: Path) -> None:
        """EnergyPlus's format, whose hours run from 1 to 24 and end at their stamp.

        The minute is 60. Many files have 0, at which SAM places the sun half an hour early.
        """
        place = [_field(self.name), "-", "-", self.source, _field(self.station), *self.place]
        header = [
            ",".join(["LOCATION", *place]),
            "DESIGN CONDITIONS,0",
            "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,0",
            "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
            f"COMMENTS 1,{self.description}",
            f"COMMENTS 2,{self.note}",
            "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
        ]
        h = self.hours
        columns = [
            *(h.year, h.month, h.day, h.hour + 1, 60, "?"),
            *(h.temperature, h.dew_point, h.humidity, (100 * h.pressure).round().astype(int)),
            *(*self._extraterrestrial(), _NO_INFRARED, h.ghi, h.dni, h.dhi, *_NO_LIGHT),
            *(h.wind_direction, h.wind_speed, *_NO_SKY),
        ]
        _write(path, header, pd.DataFrame(dict(enumerate(columns))))

    def _extraterrestrial(self) -> tuple[np.ndarray, np.ndarray]:
        """Horizontal and normal, Wh/m2 in each hour."""
        sun = self.sun
        horizontal, normal = sun.extraterrestrial[0], sun.sunlit[0] * sun.normal
        return np.rint(horizontal).astype(int), np.rint(normal).astype(int)


def _modelled_by(year: xr.Dataset) -> str:
    """The product whose radiation this is; empty for an instrument's."""
    return Origin.of(year).product or "the series' provider" * bool(year.get("modelled", False))


def _radiation_origins(year: xr.Dataset) -> dict[str, str]:
    if "seed" in year.attrs:
        return dict.fromkeys(IRRADIANCE, "synthesised")
    filled = int((year["filled"] & (year["ghi"] > 0)).sum())
    model, provider = year.attrs.get("model"), _modelled_by(year)
    split = f"from GHI by the {model} model" if model else f"modelled by {provider}"
    if year.get("diffuse_measured", False):
        split = f"recorded where sound and otherwise {split}"
    ghi = f"modelled by {provider}" if provider else "recorded"
    ghi += f" with {filled} h filled in" if filled else ""
    return {"ghi": ghi, "dhi": split, "dni": split}


def _changes(made: Mapping[str, Any]) -> str:
    shade = " with terrain shade (spread over the day)" if made["shaded"] else ""
    if "seed" in made:
        return f"Not measured: drawn with seed {made['seed']} and fitted to the monthly maps{shade}"
    return (
        f"Not measured here: the hours of station {made['source_station']} "
        f"({made['source_name']}) {made['source_km']:.0f} km away moved to this sun and fitted to "
        f"the monthly maps{shade}: GHI {made['ghi_change']:+.1%} DNI {made['dni_change']:+.1%}. "
        f"Any recorded temperature and pressure moved {made['source_metres_below']:+d} m"
    )


def _field(text: str) -> str:
    """Neither format allows quoting, so users' text loses its commas, quotes and line breaks."""
    return as_text(" ".join(re.sub(r'[,"\x00-\x1f]', " ", text).split())) or "-"


def _write(path: Path, header: list[str], rows: pd.DataFrame) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\n".join(header) + "\n")
        rows.to_csv(file, header=False, index=False, lineterminator="\n")
