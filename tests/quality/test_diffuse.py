import numpy as np
import pandas as pd
import pytest
from pvanalytics.quality import irradiance as peer

from diffmap.core.errors import SettingsError
from diffmap.models import split
from diffmap.quality.diffuse import DiffuseFlag, flag_diffuse, removal_table
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.models.skies import weather, with_diffuse
from tests.support import make_records, nothing_computes

DIMS = ("station", "time")


def failing(records, flag, checks=None):
    flags = flag_diffuse(records, checks=checks or flag.name)["diffuse_flags"].values[0]
    return flags & flag > 0


def test_bsrn_tests_match_pvanalytics():
    records = make_records(days=5, step=60, kt=1.0)
    sun, random = sun_of(records), np.random.default_rng(0)
    ghi = records["ghi"].values * random.uniform(-0.05, 1.7, sun.up.shape) + 5
    dhi = ghi * random.uniform(-0.05, 1.2, ghi.shape)
    dni = (ghi - dhi) / np.maximum(sun.cos_zenith, 0.01) * random.uniform(0.7, 1.3, ghi.shape)
    records = records.assign(ghi=(DIMS, ghi), dhi=(DIMS, dhi), dni=(DIMS, dni))
    columns = sun.zenith, sun.normal, ghi, dhi, dni
    zenith, normal, *parts = (pd.Series(values.ravel(), dtype=float) for values in columns)

    passes = {
        flag: np.all(peer.check_irradiance_limits_qcrad(zenith, normal, *parts, limits), axis=0)
        for flag, limits in (
            (DiffuseFlag.PHYSICALLY_POSSIBLE, "physical"),
            (DiffuseFlag.EXTREMELY_RARE, "extreme"),
        )
    }
    comparisons = peer.check_irradiance_consistency_qcrad(zenith, *parts, outside_domain=True)
    passes |= dict(zip((DiffuseFlag.CLOSURE, DiffuseFlag.DIFFUSE_RATIO), comparisons, strict=True))
    day = sun.sunlit[0] > 0.999
    for flag, passed in passes.items():
        ours = failing(records, flag, "bsrn")[day]
        assert 0.05 < ours.mean() < 0.7
        np.testing.assert_array_equal(ours, ~np.asarray(passed)[day])


@pytest.mark.parametrize(
    ("flag", "good", "bad"),
    [  # clearness and fraction at noon
        (DiffuseFlag.CLEAR_SKY, (0.75, 0.2), (0.9, 0.2)),
        (DiffuseFlag.DIFFUSE_BOUNDS, (0.7, 0.2), (0.7, 0.02)),
        (DiffuseFlag.DIFFUSE_BOUNDS, (0.4, 0.99), (0.45, 0.99)),
        (DiffuseFlag.FRACTION_LIMIT, (0.2, 1.06), (0.2, 1.08)),
        (DiffuseFlag.REINDL, (0.21, 0.85), (0.19, 0.85)),
        (DiffuseFlag.REINDL, (0.59, 0.85), (0.61, 0.85)),
        (DiffuseFlag.TRACKER, (0.59, 0.99), (0.61, 0.99)),
    ],
)
def test_thresholds(flag, good, bad):
    for (kt, fraction), expected in ((good, False), (bad, True)):
        records = make_records([(20, 0, 0)], days=1, kt=kt)
        assert failing(records.assign(dhi=records["ghi"] * fraction), flag)[12] == expected


@pytest.mark.parametrize("flag", [DiffuseFlag.YOUNES, DiffuseFlag.COLLE])
def test_envelopes_catch_planted_outliers_and_little_else(flag):
    records = with_diffuse(weather(), "erbs", noise=0.04)
    kt = sun_of(records).clearness(records["ghi"].values)[0]
    wrong = np.flatnonzero((kt > 0.3) & (kt < 0.45))[::25]
    records["dhi"][0, wrong] *= 0.4
    failed = failing(records, flag)
    assert failed[wrong].all()
    assert failed[kt > 0].mean() < 0.07


def test_a_stopped_tracker_spoils_whole_days_and_the_dull_ones_between():
    records = make_records([(20, 0, 0)], days=9, kt=0.7)
    day = records["time"].dt.day
    records["ghi"] = records["ghi"].where(day != 4, records["ghi"] / 2)
    records["dhi"] = records["ghi"].where((day >= 3) & (day <= 5), records["ghi"] / 5)
    expected = ((day >= 3) & (day <= 5)).values & sun_of(records).up[0]
    np.testing.assert_array_equal(failing(records, DiffuseFlag.TRACKER), expected)


@pytest.mark.parametrize("with_dni", [True, False])
def test_the_tracker_faults_at_cachoeira_paulista(data, with_dni):
    folder = data / "diffuse"
    records = open_records(folder / "cpa.csv.gz", stations=folder / "stations.csv", units="W/m2")
    records = (records if with_dni else records.drop_vars("dni")).compute()
    sun, month = sun_of(records), records["time"].dt.month.values
    clear = (sun.clearness(records["ghi"].values)[0] > 0.65) & (sun.zenith[0] < 80)
    faulty = clear & (records["dhi"] > 0.9 * records["ghi"]).values[0]
    flagged = failing(records, DiffuseFlag.TRACKER)
    assert faulty.sum() > 100
    assert flagged[faulty].mean() > 0.97
    assert flagged[sun.up[0] & (month > 7)].mean() < 0.005


def test_dni_alone_gives_dhi_by_closure():
    records = make_records(days=1, kt=0.6)
    dni = 0.7 * records["ghi"] / np.maximum(sun_of(records).cos_zenith, 1e-6)
    dhi = flag_diffuse(records.assign(dni=dni))["dhi"]
    np.testing.assert_allclose(dhi, 0.3 * records["ghi"], atol=1e-3)


def test_the_table_counts_each_reading_once():
    records = make_records([(0, 0, 0)], start="2021-04-15", days=1)
    records["dhi"] = records["ghi"] / 2
    records["dhi"][0, 10:13] = [np.nan, 3000, records["ghi"][0, 12] * 1.06]
    with nothing_computes():
        flagged = flag_diffuse(records.chunk(), checks=["bsrn"])
    table = removal_table(flagged).set_index("check")
    assert table["removed"].to_dict() == {
        "daytime pairs": 0,
        "physically-possible": 1,
        "extremely-rare": 0,
        "closure": 0,
        "diffuse-ratio": 1,
    }
    assert table["left"].iloc[0] == sun_of(records).up.sum() - 1 == table["left"].iloc[-1] + 2
    with pytest.raises(SettingsError, match="younes"):
        flag_diffuse(records, checks="youns")


@pytest.mark.parametrize("factor", [0.36, 0.0036])
def test_diffuse_in_another_unit_fails_by_the_month_and_is_not_used(factor):
    sound = with_diffuse(weather(days=90), "erbs", noise=0.03)
    february = sound["time"].dt.month == 2
    records = sound.assign(dhi=sound["dhi"].where(~february, sound["dhi"] * factor))
    assert not failing(sound, DiffuseFlag.SCALE).any()
    day = (records["ghi"][0] > 0).values
    assert (failing(records, DiffuseFlag.SCALE) == february.values)[day].mean() > 0.99
    used = split(records, "erbs", measured=True)
    assert used["dhi"].sum() / sound["dhi"].sum() == pytest.approx(1, abs=0.02)
