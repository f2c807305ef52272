"""Polynomials in the clearness index, most of them in three pieces: overcast, broken, clear."""

import numpy as np

from diffmap.models.base import DAILY, PUBLISHED, Array, Coefficients, Tie, register_model
from diffmap.models.formulas.polynomials import Pieces, polynomial

_KUO = Pieces(breaks=(0.2, 0.75), degrees=(0, 3, 0), closed="RR")
_ORGILL = Pieces(breaks=(0.35, 0.75), degrees=(1, 1, 0), closed="RL")
_ERBS = Pieces(breaks=(0.22, 0.8), degrees=(1, 4, 0), closed="LL")
_REINDL = Pieces(breaks=(0.3, 0.78), degrees=(1, 1, 0), closed="LR")
_MIGUEL = Pieces(breaks=(0.21, 0.76), degrees=(1, 3, 0), closed="LL")
_CHANDRASEKARAN = Pieces(breaks=(0.24, 0.8), degrees=(1, 4, 0), closed="LL")


@register_model(
    "kuo",
    "Kuo, Chang and Chang 2014",
    sets={PUBLISHED: (0.9823, 0.8066, 1.9651, -6.5435, 3.8590, 0.2255)},
    ties=_KUO.joins,
)
def kuo(c: Coefficients, kt: Array) -> Array:
    """A cubic between two constants, from Tainan, Taiwan.

    Their Eq. 2: d = c0 below kt = 0.2, c1 + c2 kt + c3 kt^2 + c4 kt^3 below 0.75, and then c5.
    """
    return _KUO(c, kt)


@register_model(
    "orgill-hollands",
    "Orgill and Hollands 1977",
    sets={
        PUBLISHED: (1.0, -0.249, 1.557, -1.84, 0.177),
        "spain": (0.9818, -0.5870, 1.2056, -1.3240, 0.2552),
    },
    ties=_ORGILL.joins,
)
def orgill_hollands(c: Coefficients, kt: Array) -> Array:
    """Two lines and a constant.

    d = c0 + c1 kt below kt = 0.35, c2 + c3 kt up to 0.75, and then c4.
    """
    return _ORGILL(c, kt)


@register_model(
    "erbs",
    "Erbs, Klein and Duffie 1982",
    sets={
        PUBLISHED: (1.0, -0.09, 0.9511, -0.1604, 4.388, -16.638, 12.336, 0.165),
        "spain": (0.9522, -0.3119, 0.6059, 2.9877, -10.5675, 10.1833, -3.0475, 0.3209),
    },
    ties=_ERBS.joins,
)
def erbs(c: Coefficients, kt: Array) -> Array:
    """A line, a quartic and a constant.

    d = c0 + c1 kt up to kt = 0.22, c2 + c3 kt + ... + c6 kt^4 up to 0.8, and then c7.
    """
    return _ERBS(c, kt)


@register_model(
    "reindl-1",
    "Reindl, Beckman and Duffie 1990",
    sets={PUBLISHED: (1.020, -0.248, 1.45, -1.67, 0.147)},
    ties=_REINDL.joins,
)
def reindl_1(c: Coefficients, kt: Array) -> Array:
    """Two lines and a constant.

    d = c0 + c1 kt up to kt = 0.3, c2 + c3 kt below 0.78, and then c4.
    """
    return _REINDL(c, kt)


@register_model(
    "reindl-2",
    "Reindl, Beckman and Duffie 1990",
    sets={
        PUBLISHED: (1.020, -0.254, 0.0123, 1.400, -1.749, 0.177, 0.486, -0.182, 0.97),
        "spain": (
            *(0.912075, -0.676854, 0.257310),
            *(1.197462, -1.268849, -0.039263),
            *(0.696484, -0.489290, 0.97),
        ),
    },
    # to meet at every height of the sun, the planes need one slope in it, and no ceiling below 1
    ties=[
        Tie({0: 1, 1: 0.3, 3: -1, 4: -0.3}),
        Tie({3: 1, 4: 0.78, 6: -0.78}),
        Tie({2: 1, 5: -1}),
        Tie({5: 1, 7: -1}),
        Tie({8: 1}, 1.0),
    ],
)
def reindl_2(c: Coefficients, kt: Array, cos_zenith: Array) -> Array:
    """Three planes in clearness and the sun's height.

    With mu the cosine of the zenith, d = c0 + c1 kt + c2 mu up to kt = 0.3; c3 + c4 kt + c5 mu,
    at most c8, below 0.78; and then c6 kt + c7 mu. It is never under 0.1.
    """
    overcast = c[0] + c[1] * kt + c[2] * cos_zenith
    broken = np.minimum(c[3] + c[4] * kt + c[5] * cos_zenith, c[8])
    clear = c[6] * kt + c[7] * cos_zenith
    return np.maximum(np.where(kt <= 0.3, overcast, np.where(kt < 0.78, broken, clear)), 0.1)


@register_model(
    "miguel",
    "de Miguel et al. 2001",
    sets={PUBLISHED: (0.995, -0.081, 0.724, 2.738, -8.32, 4.967, 0.180)},
    ties=_MIGUEL.joins,
)
def miguel(c: Coefficients, kt: Array) -> Array:
    """A line, a cubic and a constant, from the north Mediterranean.

    d = c0 + c1 kt up to kt = 0.21, c2 + c3 kt + c4 kt^2 + c5 kt^3 up to 0.76, and then c6.
    """
    return _MIGUEL(c, kt)


@register_model(
    "chandrasekaran-kumar",
    "Chandrasekaran and Kumar 1994",
    sets={PUBLISHED: (1.0086, -0.178, 0.9686, 0.1325, 1.4183, -10.1862, 8.3733, 0.197)},
    ties=_CHANDRASEKARAN.joins,
)
def chandrasekaran_kumar(c: Coefficients, kt: Array) -> Array:
    """A line, a quartic and a constant, from the tropics; not verified against the paper.

    d = c0 + c1 kt up to kt = 0.24, c2 + c3 kt + ... + c6 kt^4 up to 0.8, and then c7.
    """
    return _CHANDRASEKARAN(c, kt)


@register_model(
    "gopinathan",
    "Gopinathan and Soler 1995",
    sets=dict.fromkeys((PUBLISHED, DAILY), (0.91138, -0.96225)),
)
def gopinathan(c: Coefficients, kt: Array) -> Array:
    """One line, made for monthly means; Abreu et al. apply it to hours and days.

    d = c0 + c1 kt.
    """
    return polynomial(c, kt)


def whole_polynomial(c: Coefficients, kt: Array) -> Array:
    """One polynomial over all skies.

    d = c0 + c1 kt + ... The second and third degrees are the forms of Barbaro (1981) and
    Bortolini (2013), whose own coefficients could not be verified.
    """
    return polynomial(c, kt)


for _degree in range(1, 5):
    _line = (0.95, -0.9, *[0.0] * (_degree - 1))
    register_model(f"polynomial-{_degree}", "Abreu, Canhoto and Costa 2016", start=_line)(
        whole_polynomial
    )
