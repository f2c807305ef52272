"""Models of the beam's transmittance kb = DNI / E, from which d = 1 - kb / kt."""

from functools import cache
from importlib.resources import files

import numpy as np

from diffmap.models.base import PUBLISHED, Array, Coefficients, register_model
from diffmap.models.formulas.polynomials import Pieces, polynomial
from diffmap.models.predictors import zenith_independent

_DISC = (
    *(0.866, -0.122, 0.0121, -0.000653, 0.000014),  # a clear sky, in air mass
    *(0.512, -1.56, 2.286, -2.222, -5.743, 21.77, -27.49, 11.56),  # a
    *(0.37, 0.962, 41.4, -118.5, 66.05, 31.9),  # b
    *(-0.28, 0.932, -2.048, -47.01, 184.2, -222.0, 73.81),  # c
)
_A = Pieces(breaks=(0.6,), degrees=(3, 3), closed="L", first=5)
_B = Pieces(breaks=(0.6,), degrees=(1, 3), closed="L", first=13)
_C = Pieces(breaks=(0.6,), degrees=(2, 3), closed="L", first=19)


def _fraction(transmittance: Array, kt: Array) -> Array:
    return 1 - np.where(kt > 0, transmittance, 0) / np.maximum(kt, 1e-6)


@register_model(
    "louche",
    "Louche et al. 1991",
    sets={
        PUBLISHED: (0.002, -0.059, 0.994, -5.205, 15.307, -10.627),
        "spain": (-0.0033, 0.0888, 0.3250, -1.6287, 8.4158, -6.9684),
    },
)
def louche(c: Coefficients, kt: Array) -> Array:
    """A quintic for the beam's transmittance.

    kb = c0 + c1 kt + ... + c5 kt^5.
    """
    return _fraction(polynomial(c, kt), kt)


@register_model(
    "disc", "Maxwell 1987", sets={PUBLISHED: _DISC}, ties=[*_A.joins, *_B.joins, *_C.joins]
)
def disc(c: Coefficients, kt: Array, disc_air_mass: Array) -> Array:
    """A clear sky's beam, less what clouds take from it.

    kb = P(m) - a - b exp(c m), where P is a quartic in the air mass m, and a, b and c are
    polynomials in kt that change at 0.6.
    """
    growth = np.exp(np.minimum(_C(c, kt) * disc_air_mass, 20))
    return _fraction(polynomial(c[:5], disc_air_mass) - _A(c, kt) - _B(c, kt) * growth, kt)


@register_model("dirint", "Perez et al. 1992", sets={PUBLISHED: _DISC}, start=())
def dirint(
    c: Coefficients,
    kt: Array,
    disc_air_mass: Array,
    zenith: Array,
    kt_prime_change: Array,
    water: Array,
) -> Array:
    """DISC, corrected from a table of sky conditions.

    The table's axes are the zenith-independent clearness, the zenith in degrees, that clearness's
    mean change to the neighbouring hours, and precipitable water in cm. Negative means unknown.
    """
    change = np.digitize(kt_prime_change, (0.015, 0.035, 0.07, 0.15, 0.3))
    correction = _dirint_table()[
        np.digitize(zenith_independent(kt, disc_air_mass), (0.24, 0.4, 0.56, 0.7, 0.8)),
        np.digitize(zenith, (25, 40, 55, 70, 80)),
        np.where(kt_prime_change < 0, 6, change),
        np.where(water < 0, 4, np.digitize(water, (1, 2, 3))),
    ]
    return 1 - correction * (1 - disc(c, kt, disc_air_mass))


@cache
def _dirint_table() -> Array:
    rows = (files("diffmap.models.formulas") / "dirint.txt").read_text().splitlines()
    return np.loadtxt(rows, np.float32).reshape(6, 6, 7, 5)
