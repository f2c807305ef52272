"""Models that take sunshine duration. `scripts/train_sunshine.py` fits their coefficients.

A monthly formula needs no GHI. It returns three shares on (3, month): the clearness index, the
diffuse fraction, and DNI over the extraterrestrial normal irradiation from sunrise to sunset.
`models/sunshine.py` defines its predictors.
"""

import json
from importlib.resources import files

import numpy as np

from diffmap.models.base import DAILY, FAMILIES, MONTHLY, Array, Coefficients, register_model
from diffmap.models.formulas.pooled import pooled_2_daily
from diffmap.models.formulas.sigmoid import falling

_TRAINED = json.loads((files("diffmap.models.formulas") / "sunshine.json").read_bytes())
_STATIONS = tuple((place[0], place[1]) for place in _TRAINED["stations"].values())
_TOO_BRIGHT = 0.7  # a sunless day to which GHI alone gives a smaller fraction is in doubt
_TURBIDITIES = (3.0, 5.5)  # the range that the tropical stations behind the coefficients span
_THINNEST_AIR = 0.75  # the relative pressure at the highest station behind the coefficients


@register_model(
    "angstrom-prescott", "Allen et al. 1998; Page 1961", sets={MONTHLY: (0.25, 0.5, 1.0, -1.13)}
)
def angstrom_prescott(
    c: Coefficients, relative_sunshine: Array, cloudless_beam: Array, cloudless_dni: Array
) -> Array:
    """From sunshine alone: the classic line in the relative sunshine, with FAO's constants.

    K = c0 + c1 s. The diffuse fraction is Page's line, d = c2 + c3 K, and DNI is to the horizontal
    beam as on a cloudless day.
    """
    clearness = c[0] + c[1] * relative_sunshine
    fraction = np.clip(c[2] + c[3] * clearness, 0, 1)
    dni = clearness * (1 - fraction) * cloudless_dni / cloudless_beam
    return np.stack([clearness, fraction, dni])


@register_model("sunshine", "diffmap", sets={MONTHLY: _TRAINED["monthly"]}, fitted_at=_STATIONS)
def sunshine(
    c: Coefficients,
    relative_sunshine: Array,
    sunshine_spread: Array,
    cloudless_kt: Array,
    cloudless_beam: Array,
    cloudless_dni: Array,
    cos_zenith: Array,
    pressure: Array,
    latitude: Array,
    turbidity: Array,
) -> Array:
    """From sunshine alone: shares of a cloudless sky that knows the turbidity and the height.

        GHI  = cloudless GHI  (c0 + c1 s + c2 q + (1 - s) (c3 mu + c4 (1 - p)))
        beam = cloudless beam (c5 s + c6 q + cos^4(latitude) (c7 s + c8 q (TL - 3.5)))
        DNI  = cloudless DNI  (c9 s + c10 q + cos^4(latitude) (c11 s + c12 q (TL - 3.5)))

    s is the month's mean of the daily relative sunshine, and q that of its square: an hour of sun
    is weaker on a broken day than on a clear one. Cloud lets less through under a high sun, whose
    mean cosine of the zenith is mu, and more over high ground, where the relative pressure p is
    low. In the tropics the edges of cumulus dim much of what counts as sunshine, and a high Linke
    turbidity TL is dust or smoke, which turns the beam of clear days into diffuse.
    """
    s = relative_sunshine
    q = s**2 + sunshine_spread * s * (1 - s)
    height = 1 - np.maximum(pressure, _THINNEST_AIR)
    tropical = np.cos(np.radians(latitude)) ** 4
    dust = q * (np.clip(turbidity, *_TURBIDITIES) - 3.5)
    through_cloud = (1 - s) * (c[3] * cos_zenith + c[4] * height)
    clearness = cloudless_kt * (c[0] + c[1] * s + c[2] * q + through_cloud)
    beam = cloudless_beam * (c[5] * s + c[6] * q + tropical * (c[7] * s + c[8] * dust))
    dni = cloudless_dni * (c[9] * s + c[10] * q + tropical * (c[11] * s + c[12] * dust))
    return np.stack([clearness, 1 - beam / np.maximum(clearness, 1e-6), dni])


@register_model(
    "pooled-2-daily-sunshine",
    "diffmap",
    sets={DAILY: _TRAINED["daily"]},
    fitted_at=_STATIONS,
)
def pooled_2_daily_sunshine(
    c: Coefficients,
    haze_context: Array,
    cos_zenith: Array,
    pressure: Array,
    relative_sunshine: Array,
) -> Array:
    """pooled-2-daily, told by the day's sunshine whether a dim day was hazy or broken.

    With L the log odds of that model's fraction and s the relative sunshine, the log odds are
    c0 + c1 L + c2 s + c3 sqrt(s) + c4 s L. A day with no reading of sunshine keeps L.
    """
    weights = FAMILIES["pooled-2-daily"].sets[DAILY]
    alone = pooled_2_daily(weights, haze_context, cos_zenith, pressure)
    odds = -np.log(1 / np.clip(alone, 0.01, 0.99) - 1)
    s = np.maximum(relative_sunshine, 0)
    both = falling(-(c[0] + c[1] * odds + c[2] * s + c[3] * np.sqrt(s) + c[4] * s * odds))
    doubtful = (relative_sunshine == 0) & (alone < _TOO_BRIGHT)
    return np.where((relative_sunshine < 0) | doubtful, alone, both)
