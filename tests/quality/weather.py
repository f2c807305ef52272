"""Simulated records with believable weather, and faults to plant in them."""

import warnings

import numpy as np

from diffmap.core.errors import DiffmapWarning
from diffmap.quality import diagnose
from diffmap.solar import sun_of
from tests.support import make_records

NETWORK = [(40 + 0.3 * (n % 3), 5 + 0.4 * (n // 3), 50.0) for n in range(8)]
# In the southern Andes: three stations in a valley, and six on the ridges around it.
ANDES = [(-38 - 0.2 * (n % 3), -70 + 0.2 * (n // 3), 600.0 if n < 3 else 2000.0) for n in range(9)]


def simulate(places=NETWORK, days=730, step=3600, start="2021-01-01", seed=0):
    """Haurwitz's clear sky, which the checks do not use, under cloud that stations share."""
    records = make_records(places, start, days, step)
    sun, rng = sun_of(records), np.random.default_rng(seed)
    mu = np.maximum(sun.cos_zenith, 1e-3)
    clear = 1098 * sun.sunlit * mu * np.exp(-0.059 / mu) * sun.normal / 1361
    count = sun.days.dates.size
    cloud = rng.uniform(-0.5, 0.85, count) + rng.normal(0, 0.05, (len(places), count))
    cloud = sun.days.spread(cloud.clip(0, 0.85))
    air = sun.days.spread(np.tile(rng.normal(1.04, 0.015, count), (len(places), 1)))
    passing = 1 - cloud * rng.uniform(0.85, 1.12, cloud.shape)
    ghi = np.minimum(clear * air * passing, 0.85 * sun.extraterrestrial)
    return records.assign(ghi=records["ghi"].copy(data=ghi.astype(np.float32)))


def during(records, start, end):
    times = records["time"].values
    return (times >= np.datetime64(start)) & (times < np.datetime64(end))


def with_gain(records, factor, start="1900", end="2100", station=0):
    spoilt = records.copy(deep=True)
    spoilt["ghi"].values[station, during(records, start, end)] *= factor
    return spoilt


def with_shift(records, steps, start="1900", end="2100", station=0):
    spoilt, when = records.copy(deep=True), during(records, start, end)
    ghi = spoilt["ghi"].values
    ghi[station] = np.where(when, np.roll(ghi[station], steps, axis=-1), ghi[station])
    return spoilt


def quietly(records, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DiffmapWarning)
        return diagnose(records, **options)


def rows(diagnosis, *checks):
    return list(diagnosis.findings[diagnosis.findings["check"].isin(checks)].itertuples())


def days_off(time, date):
    return abs((time - np.datetime64(date)) / np.timedelta64(1, "D"))
