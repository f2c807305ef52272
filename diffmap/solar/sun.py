"""The sun over each interval at a block of stations."""

import numpy as np
from numpy.typing import ArrayLike

from diffmap.core.bounds import at_least, at_most
from diffmap.core.globe import wrapped
from diffmap.core.lazy import lazy
from diffmap.core.variables import DAY
from diffmap.solar import clearsky
from diffmap.solar.days import Days
from diffmap.solar.ephemeris import TimeAxis, ephemeris

TURN = 2 * np.pi
MIDDAY_HOURS = 3  # the midday window reaches this far either side of solar noon


class Sun:
    """Geometry of whole intervals, as float32 arrays on (station, time), worked out on demand.

    The cosine of the zenith is a + b cos(h) in the hour angle h, so its integral over the sunlit
    part of an interval, from h1 to h2, has a closed form:

        a (h2 - h1) + b (sin h2 - sin h1)

    Angles are geometric: refraction is left out.
    Stages share one Sun, so treat its arrays as read-only.

    `latitude` and `longitude` are in degrees and `elevation` in metres (NaN counts as 0).
    `offset` is each interval's true start minus its place on the axis, in seconds.
    """

    def __init__(
        self,
        axis: TimeAxis,
        latitude: ArrayLike,
        longitude: ArrayLike,
        elevation: ArrayLike = 0.0,
        offset: np.ndarray | None = None,
    ) -> None:
        self.axis = axis
        self.latitude = _column(latitude)
        self.longitude = wrapped(_column(longitude))
        self.elevation = np.broadcast_to(np.nan_to_num(_column(elevation)), self.latitude.shape)
        self.offset = offset
        self._half_width = np.pi * axis.step / DAY

    def of_stations(self, rows: np.ndarray) -> "Sun":
        """The Sun of some of the stations."""
        place = self.latitude[rows], self.longitude[rows], self.elevation[rows]
        return Sun(self.axis, *place, None if self.offset is None else self.offset[rows])

    @property
    def normal(self) -> np.ndarray:
        """Extraterrestrial normal irradiance on (time,), W/m2."""
        return ephemeris(self.axis).normal

    @lazy
    def hour_angle(self) -> np.ndarray:
        """Radians from solar noon at the middle of the interval, in [-pi, pi]."""
        angle = ephemeris(self.axis).hour_angle + np.radians(self.longitude)
        if self.offset is not None:
            angle += self.offset * np.float32(TURN / DAY)
        angle -= TURN * np.rint(angle * (1 / TURN))
        return angle

    @lazy
    def solar_time(self) -> np.ndarray:
        """Apparent solar time at the middle of the interval, hours 0-24."""
        return 12 + self.hour_angle * (24 / TURN)

    @property
    def sunlit(self) -> np.ndarray:
        """The share of the interval with the sun above the horizon."""
        return self._daylight[0]

    @property
    def extraterrestrial(self) -> np.ndarray:
        """Horizontal irradiance above the atmosphere, as a mean over the interval, W/m2."""
        return self._daylight[1]

    @lazy
    def up(self) -> np.ndarray:
        """Whether the sun shines on any of the interval."""
        return self.extraterrestrial > 0

    @lazy
    def cos_zenith(self) -> np.ndarray:
        """Mean cosine of the zenith over the sunlit part; 0 at night."""
        return at_most(self.extraterrestrial / (at_least(self.sunlit, 1e-9) * self.normal), 1)

    @lazy
    def zenith(self) -> np.ndarray:
        """The angle of `cos_zenith` in degrees; 90 at night."""
        return np.arccos(self.cos_zenith) * (360 / TURN)

    @lazy
    def air_mass(self) -> np.ndarray:
        """Relative air mass at `zenith`, not corrected for pressure."""
        return clearsky.air_mass(self.cos_zenith, self.zenith)

    @lazy
    def pressure(self) -> np.ndarray:
        """Standard pressure over that at sea level, on (station, 1)."""
        return clearsky.relative_pressure(self.elevation)

    @lazy
    def clear_sky(self) -> np.ndarray:
        """Mean GHI under a typical clear sky, W/m2, for intervals of an hour or less."""
        return self.sunlit * clearsky.solis_ghi(self.cos_zenith, self.normal, self.pressure)

    @lazy
    def days(self) -> Days:
        """The solar days of these stations."""
        lead = self.longitude[:, 0].astype(float) * (DAY / 360)
        if self.offset is not None:
            lead += self.offset.mean(axis=1, dtype=float)
        return Days(self.axis, lead)

    @lazy
    def whole_days(self) -> np.ndarray:
        """Mean `extraterrestrial` of whole days on (station, day), even where the axis cuts one."""
        axis = TimeAxis.of(self.days.dates, DAY)
        return Sun(axis, self.latitude, self.longitude).extraterrestrial

    def clearness(self, ghi: np.ndarray) -> np.ndarray:
        """The clearness index: GHI over `extraterrestrial`. Not clipped; NaN at night."""
        return ghi / np.where(self.up, self.extraterrestrial, np.float32(np.nan))

    def share_near_noon(self, hours: float) -> np.ndarray:
        """The share of each interval's extraterrestrial energy within `hours` of solar noon."""
        limit, from_noon = np.float32(hours * TURN / 24), np.abs(self.hour_angle)
        share = (self.up & (from_noon < limit)).astype(np.float32)
        # Only the few intervals across an edge of the window need the integral.
        across = np.flatnonzero(np.abs(from_noon - limit) < self._half_width)
        terms = self.hour_angle, self.sunset, *self.zenith_terms, self.extraterrestrial
        middle, sunset, a, b, whole = (term.take(across) for term in terms)
        normal = self.normal.take(across % self.axis.size)
        _, inside = self._integrate(middle, at_most(sunset, limit), a, b, normal)
        share.put(across, at_most(inside / at_least(whole, 1e-9), 1))
        return share

    @lazy
    def _daylight(self) -> tuple[np.ndarray, np.ndarray]:
        return self._integrate(self.hour_angle, self.sunset, *self.zenith_terms, self.normal)

    @lazy
    def sunset(self) -> np.ndarray:
        """The hour angle of sunset, radians: 0 in polar night and pi in polar day."""
        sun = ephemeris(self.axis)
        latitude = np.radians(self.latitude)
        slope = np.sin(latitude) / np.maximum(np.cos(latitude), 1e-7)  # finite even at a pole
        cosine = -slope * (sun.sin_declination / sun.cos_declination)
        return np.arccos(np.clip(cosine, -1, 1, out=cosine), out=cosine)

    @lazy
    def zenith_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """a = sin(latitude) sin(declination) and b = cos(latitude) cos(declination)."""
        sun, latitude = ephemeris(self.axis), np.radians(self.latitude)
        return np.sin(latitude) * sun.sin_declination, np.cos(latitude) * sun.cos_declination

    def _integrate(
        self,
        middle: np.ndarray,
        sunset: np.ndarray,
        a: np.ndarray,
        b: np.ndarray,
        normal: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sunlit share and mean extraterrestrial irradiance around the hour angles `middle`."""
        width, area = self._lit_part(middle, sunset, a, b)
        if sunset.max(initial=0) > np.pi - self._half_width:
            # an interval across midnight also reaches into the light of the adjoining day
            beyond = middle - np.copysign(np.float32(TURN), middle)
            more_width, more_area = self._lit_part(beyond, sunset, a, b)
            width += more_width
            area += more_area
        width *= 0.5 / self._half_width
        area *= normal * (0.5 / self._half_width)
        return width.clip(0, 1, out=width), area.clip(0, np.inf, out=area)

    def _lit_part(
        self, middle: np.ndarray, sunset: np.ndarray, a: np.ndarray, b: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Width of the hour angles between sunrise and sunset, and cos(zenith)'s integral there."""
        # In place, as this is every run's innermost loop.
        first, last = middle - self._half_width, middle + self._half_width
        np.maximum(first, -sunset, out=first)
        width = np.subtract(np.minimum(last, sunset, out=last), first, out=last)
        half = 0.5 * width.clip(0, np.inf, out=width)
        # sin(last) - sin(first) as a product, which keeps its digits in a one-minute interval
        area = np.cos(np.add(first, half, out=first), out=first)
        area *= np.sin(half, out=half)
        area *= b
        area += area
        area += np.multiply(a, width, out=half)
        return width, area


def _column(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, np.float32).reshape(-1, 1)
