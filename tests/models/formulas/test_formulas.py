"""Each formula against a second implementation, or against values worked from its equation."""

from math import asin, degrees, exp, pi, radians, sin, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance

from diffmap.models import catalogue, diffuse_fraction, get_model
from diffmap.models.base import FAMILIES
from diffmap.models.predictors import Sky
from diffmap.models.registry import predictor_values
from diffmap.solar import sun_of
from tests.models.skies import PLACES, weather

RANDOM = np.random.default_rng(0)
KT, ZENITH = RANDOM.uniform(0.02, 1, 3000), RANDOM.uniform(0, 85, 3000)
MU = np.cos(np.radians(ZENITH))


@pytest.mark.parametrize(
    ("name", "peer", "options"),
    [
        ("erbs", irradiance.erbs, {}),
        ("orgill-hollands", irradiance.orgill_hollands, {}),
        ("boland", irradiance.boland, {"a_coeff": 8.6025, "b_coeff": 5.0033 / 8.6025}),
        ("louche", irradiance.louche, {}),
    ],
)
def test_matches_pvlib(name, peer, options):
    ghi = KT * MU * irradiance.get_extra_radiation(100)
    expected = peer(ghi, ZENITH, 100, **options)["dhi"] / ghi
    np.testing.assert_allclose(diffuse_fraction(name, kt=KT), expected.clip(0, 1), atol=1e-6)


@pytest.mark.parametrize("dew", [False, True])
def test_disc_and_dirint_match_pvlib_from_the_ghi_up(dew):
    records = weather(PLACES[2:], days=60)
    sun, times = sun_of(records), records.indexes["time"].tz_localize("UTC")
    ghi = np.where(sun.zenith < 85, records["ghi"].values, np.nan)
    ghi[0, RANDOM.random(ghi.size) < 0.15] = np.nan
    dew_point = RANDOM.uniform(-10, 25, ghi.shape)
    sky = Sky(sun, ghi, dew_point if dew else None)
    # pvlib's DISC has its own solar constant: give it the GHI that makes the same clearness
    normal = irradiance.get_extra_radiation(times, 1370, "spencer")
    theirs = normal * (sun.clearness(ghi) * sun.cos_zenith)[0]
    given = (
        theirs,
        pd.Series(sun.zenith[0], times, float),
        times,
        101325 * float(sun.pressure[0, 0]),
    )
    peers = {
        "disc": irradiance.disc(*given)["dni"],
        "dirint": irradiance.dirint(*given, temp_dew=dew_point[0] if dew else None),
    }
    for name, dni in peers.items():
        expected = (1 - dni * sun.cos_zenith[0] / theirs).clip(0, 1).to_numpy()[sky.known[0]]
        model = get_model(name)
        ours = model.evaluate(predictor_values(sky, model.predictors))
        answered = np.isfinite(expected)  # pvlib has no DIRINT for an hour without neighbours
        assert answered.mean() > 0.9
        np.testing.assert_allclose(ours[answered], expected[answered], atol=1e-4)


def test_brl_and_engerer2_match_bsrn():
    from bsrn.modeling import separation as peer

    times = pd.date_range("2021-06-01 00:30", periods=24 * 20, freq="h", tz="UTC")
    place = 40.0, 3.0
    _, top, zenith, _, _, night = peer._get_solar_and_kt(times, np.ones(times.size), *place)
    kt = np.where(night, np.nan, RANDOM.uniform(0.05, 0.9, times.size))
    ghi = np.nan_to_num(kt * top)
    shared = {"kt": kt, "zenith": zenith, "solar_time": peer._apparent_solar_time(times, place[1])}

    brl = diffuse_fraction(
        "brl",
        daily_kt=peer._brl_daily_clearness_index(times, ghi, top, night),
        persistence=peer._brl_psi(kt, night, times.date),
        **shared,
    )
    np.testing.assert_allclose(brl, peer.brl_separation(times, ghi, *place)["k"], atol=1e-6)
    expected = peer.engerer2_separation(times, ghi, *place, 0.7 * top, averaging_period=60)["k"]
    ours = diffuse_fraction("engerer2", clear_kt=0.7, **shared)
    np.testing.assert_allclose(ours, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [  # at a clearness of 0.1, 0.5 and 0.8, with the sun 30 degrees high
        ("kuo", (0.9823, 0.63565, 0.2255)),
        ("orgill-hollands:spain", (0.9231, 0.5436, 0.2552)),
        ("erbs:spain", (0.92101, 0.54032, 0.19845)),
        ("reindl-1", (0.9952, 0.615, 0.147)),
        ("reindl-2", (1.0, 0.614, 0.2978)),
        ("reindl-2:spain", (0.97304, 0.54341, 0.31254)),
        ("louche:spain", (0.92027, 0.54602, 0.24308)),
        ("miguel", (0.9869, 0.63388, 0.18)),
        ("chandrasekaran-kumar", (0.9908, 0.63948, 0.19668)),
        ("gopinathan", (0.81516, 0.43026, 0.14158)),
    ],
)
def test_worked_polynomials(name, expected):
    ours = diffuse_fraction(name, kt=np.array([0.1, 0.5, 0.8]), altitude=30)
    np.testing.assert_allclose(ours, expected, atol=2e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [  # at a clearness of 0.6 and an air mass of 2
        ("ruiz-arias-g0", 0.952 - 1.041 * exp(-exp(-0.5212))),
        ("ruiz-arias-g1", 0.979 - 1.017 * exp(-exp(-0.6934))),
        ("ruiz-arias-g2", 0.944 - 1.538 * exp(-exp(-0.02604))),
        ("ruiz-arias-g0:uruguay", 0.996 - 1.101 * exp(-exp(-0.5646))),
        ("ruiz-arias-g1:uruguay", 0.992 - 1.097 * exp(-exp(-0.5394))),
        ("ruiz-arias-g2:uruguay", 0.996 - 1.012 * exp(-exp(-0.72196))),
        ("abreu", (1 + 0.41**-48.589) ** (-1 / 48.589)),
        ("abreu:daily", (1 + 0.4142**-5.929) ** (-1 / 5.929)),
        ("brl:colle", 1 / (1 + exp(0.21798))),
        ("brl:florianopolis", 1 / (1 + exp(0.14004))),
    ],
)
def test_worked_curves(name, expected):
    day = {"solar_time": 10, "altitude": 30, "daily_kt": 0.5, "persistence": 0.7}
    assert diffuse_fraction(name, kt=0.6, air_mass=2, **day) == pytest.approx(expected, abs=2e-5)


def skartveit_as_printed(k, h, sigma):
    k1 = 0.83 - 0.56 * exp(-0.06 * h)
    k2, d1 = 0.95 * k1, 0.07 + 0.046 * (90 - h) / (h + 3)

    def curve(k):
        u = (1 + sin(pi * (k - 0.22) / (k1 - 0.22) - pi / 2)) / 2
        return 1 - (1 - d1) * (0.11 * sqrt(u) + 0.15 * u + 0.74 * u**2)

    q, kb = curve(k2) * k2 / (1 - k2), 0.81 ** (sin(radians(h)) ** -0.6)
    if k <= k2:
        d = 1 if k <= 0.22 else curve(k)
    else:
        d = q * (1 - k) / k if k <= (kb + q) / (1 + q) else 1 - kb / k
    kx = 0.56 - 0.32 * exp(-0.06 * h)
    left, right = (k - 0.14) / (kx - 0.14), (k - kx) / 0.71
    if 0.14 <= k < kx:
        d -= 3 * left**2 * (1 - left) * sigma**1.3
    elif kx <= k <= kx + 0.71:
        d += 3 * right * (1 - right) ** 2 * sigma**0.6
    return min(max(d, 0), 1)


def test_skartveit_olseth_follows_its_branches():
    altitude, sigma = np.array([degrees(asin(mu)) for mu in MU]), RANDOM.uniform(0, 0.4, KT.size)
    expected = list(map(skartveit_as_printed, KT, altitude, sigma))
    ours = diffuse_fraction("skartveit-olseth", kt=KT, altitude=altitude, variability=sigma)
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_abreu_has_no_hole_past_its_clear_asymptote():
    assert diffuse_fraction("abreu", kt=np.array([0.83, 1.0])) == pytest.approx(0, abs=1e-6)


def test_every_ready_model_has_a_measured_monthly_error():
    ready = catalogue().query("step != 'to fit'")
    assert ready["monthly_error"].between(0.02, 0.15).all()
    assert ready.sort_values("monthly_error")["model"].iloc[0] == "pooled-2"


def test_the_manual_lists_every_model():
    manual = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")
    assert [name for name in FAMILIES if f"\n| `{name}` |" not in manual] == []
