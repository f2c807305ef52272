import pickle
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.quality import diagnose, treat
from tests.quality.weather import NETWORK, quietly, rows, simulate, with_gain, with_shift
from tests.support import nothing_computes

EVERY = slice(None)


@pytest.mark.parametrize("stations", [1, 3])
@pytest.mark.parametrize(
    ("step", "factor", "advice"),
    [
        (3600, 3.6, "kJ/m2 read as W/m2: pass --units kJ/m2"),
        (3600, 0.0036, "MJ/m2 read as W/m2: pass --units MJ/m2"),
        (3600, 0.36, "J/cm2 read as W/m2: pass --units J/cm2"),
        (3600, 0.001, "kWh/m2 read as W/m2: pass --units kWh/m2"),
        (3600, 1 / 0.0036, "W/m2 read as MJ/m2: pass --units W/m2"),
        (86400, 24, "Wh/m2 read as W/m2: pass --units Wh/m2"),
        (3600, 1e6, "J/m2 read as MJ/m2"),
        (3600, 1e9, "No usual unit"),
    ],
)
def test_wrong_units_are_an_error_that_names_the_likely_one(stations, step, factor, advice):
    records = simulate(NETWORK[:stations], days=40, step=step, start="2021-05-01")
    with pytest.raises(InputError, match=advice):
        diagnose(with_gain(records, factor, station=EVERY), sensors="report")


def test_a_few_dim_days_may_be_weather():
    with pytest.warns(DiffmapWarning, match="Unless these few days were all overcast"):
        diagnose(with_gain(simulate(NETWORK[:1], days=5), 0.3))
    with pytest.raises(InputError, match="--units MJ/m2"):
        diagnose(with_gain(simulate(NETWORK[:1], days=5), 0.0036))


def test_one_station_in_other_units_is_a_finding():
    spoilt = with_gain(simulate(days=60), 3.6)
    with pytest.warns(DiffmapWarning) as told:
        diagnosis = diagnose(spoilt, sensors="report")
    assert diagnosis.findings["check"].tolist() == ["units", "coverage"]
    assert "--units kJ/m2" in diagnosis.findings["detail"][0]
    assert "Dropped s0" in str(told[-1].message)


def test_conflicts_become_findings_and_one_warning():
    records = simulate(NETWORK[:3], days=10).assign(conflicts=("station", [5, 0, 163]))
    with pytest.warns(DiffmapWarning, match="168 intervals, at s0, s2") as told:
        found = rows(diagnose(records.chunk(station=2)), "conflict")
    assert len(told) == 1
    assert [(row.station, row.intervals) for row in found] == [("s0", 5), ("s2", 163)]


def test_flagged_readings_are_listed_with_their_times():
    records = simulate(NETWORK[:1], days=90)
    records["ghi"].values[0, [12, 36, 1500]] = 3000
    first, second = rows(diagnose(records), "limits")
    assert (first.intervals, second.intervals, first.action) == (2, 1, "masked")
    assert (str(first.start), str(first.end)) == ("2021-01-01 12:00:00", "2021-01-02 13:00:00")


def test_a_station_of_zeros_is_dropped():
    assert quietly(with_gain(simulate(NETWORK[:2], days=40), 0)).dropped == ("s0",)


@pytest.mark.parametrize("step", [60, 3600, 5400, 86400])
@pytest.mark.parametrize("days", [1, 3, 40])
def test_short_polar_and_empty_records_pass_without_a_word(step, days):
    records = simulate([(45, 0, 0), (85, 170, 0), (-85, -170, np.nan), (0, 0, 0)], days, step)
    records["ghi"].values[3] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "Unless these few days")
        diagnosis = diagnose(records)
    assert diagnosis.findings.empty
    np.testing.assert_array_equal(treat(records, diagnosis)["ghi"], records["ghi"])


@pytest.mark.parametrize("chunk", [1, 3, 8])
def test_any_chunking_gives_the_same_and_treatment_is_lazy(chunk):
    spoilt = with_shift(with_gain(simulate(days=365), 0.7, "2021-06-01"), 1, station=4)
    whole, lazy = quietly(spoilt, sensors="correct"), spoilt.chunk(station=chunk)
    diagnosis = quietly(lazy, sensors="correct")
    pd.testing.assert_frame_equal(diagnosis.findings, whole.findings)
    with nothing_computes():
        treated = treat(lazy, diagnosis)
    (computed,) = dask.compute(pickle.loads(pickle.dumps(treated)))
    xr.testing.assert_identical(computed, treat(spoilt, whole))


def test_an_unknown_treatment_is_refused():
    with pytest.raises(SettingsError, match="Did you mean 'correct'"):
        diagnose(simulate(days=1), sensors="corect")
