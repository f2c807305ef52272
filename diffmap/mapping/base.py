"""Places on the globe, and the one contract that every spatial method keeps."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial import KDTree

from diffmap.core.globe import on_sphere

# The mapped quantities: the diffuse fraction from sunrise to sunset, the same for 09:00-15:00 solar
# time, and the clearness index, which is GHI over the extraterrestrial energy.
DAYLIGHT, MIDDAY, CLEARNESS = "daylight", "midday", "clearness"
WINDOWS = (DAYLIGHT, MIDDAY)
DNI_BHI_FACTOR = "dni_bhi_factor"  # and the DNI/BHI ratio, over that of the reference sky
# A method may also give the relative variance of the year's GHI and DNI, on (1, place).
OF_THE_YEAR = {"ghi": "annual_ghi", "dni": "annual_dni"}


@dataclass(frozen=True)
class Places:
    """Stations or cells. Degrees, metres, and each raster's values on (1 or 12 months, place)."""

    latitude: np.ndarray
    longitude: np.ndarray
    elevation: np.ndarray
    covariates: tuple[np.ndarray, ...] = ()
    background: tuple[np.ndarray, ...] = ()
    # to the sea; if None, kriging looks it up
    openness: np.ndarray | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.latitude)

    def __getitem__(self, index: np.ndarray | slice) -> "Places":
        return Places(
            self.latitude[index],
            self.longitude[index],
            self.elevation[index],
            tuple(values[:, index] for values in self.covariates),
            tuple(values[:, index] for values in self.background),
            openness=None if self.openness is None else self.openness[index],
        )

    def at_elevation(self, elevation: np.ndarray) -> "Places":
        return replace(self, elevation=elevation)

    @property
    def xyz(self) -> np.ndarray:
        """Position on the sphere in km, on (place, 3)."""
        return on_sphere(self.latitude, self.longitude)


@dataclass(frozen=True)
class Observations:
    """What the stations report: quantities by name, each on (month, station), NaN if missing.

    `DAYLIGHT` is always there, and settles the choices that the quantities share.
    """

    places: Places
    values: dict[str, np.ndarray]
    weights: np.ndarray  # each station's length of record, over the network's median
    sensor_variance: np.ndarray  # of each station's fraction, from its gain and the months it lacks

    def __getitem__(self, index: np.ndarray) -> "Observations":
        values = {name: table[:, index] for name, table in self.values.items()}
        return Observations(
            self.places[index], values, self.weights[index], self.sensor_variance[index]
        )

    @property
    def extra_variance(self) -> np.ndarray:
        """How far each sensor's variance exceeds the network's median, or 0."""
        return (self.sensor_variance - np.median(self.sensor_variance)).clip(0)


class Prediction(NamedTuple):
    """Quantities by name on (month, place), NaN in a month that could not be fitted.

    A variance is that of the difference from what a new, typical station there would report.
    """

    mean: dict[str, np.ndarray]
    variance: dict[str, np.ndarray]


class Surface(Protocol):
    """A fitted method."""

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        """Every quantity at these places, with variances for those named in `errors`."""


class Method(Protocol):
    """A way to map. `fit` makes every choice, so cross-validation repeats every choice."""

    def fit(self, observations: Observations) -> Surface: ...


def spots(places: Places) -> tuple[np.ndarray, np.ndarray]:
    """The distinct positions in km, to about 100 m, and each place's number among them."""
    distinct, spot_of = np.unique(places.xyz.round(1), axis=0, return_inverse=True)
    return distinct, spot_of.ravel()


def nearest_neighbour_km(places: Places) -> np.ndarray:
    """The distance from each distinct position to its nearest neighbour."""
    distinct = spots(places)[0]
    return KDTree(distinct).query(distinct, k=2)[0][:, 1] if len(distinct) > 1 else np.zeros(1)
