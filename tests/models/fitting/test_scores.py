import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from diffmap.core.errors import InputError
from diffmap.core.variables import HOUR
from diffmap.models import score
from diffmap.models.fitting.samples import collect_samples
from diffmap.models.fitting.scores import monthly_fractions
from tests.models.skies import weather, with_diffuse


def test_worked_errors():
    result = score([0.3, 0.4, 0.9, 0.5], [0.2, 0.6, 0.7, np.nan])
    expected = {
        "n": 3,
        "mbe": 0.1 / 3,
        "rmbe_pct": 20 / 3,
        "rmse": 0.03**0.5,
        "rrmse_pct": 200 * 0.03**0.5,
        "mae": 0.5 / 3,
        "meape_pct": 100 / 3,
        "lse": 0.09,
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected)


def test_ksi_is_the_wasserstein_distance_even_with_ties():
    random = np.random.default_rng(0)
    first, second = random.beta(2, 5, 999).round(2), random.beta(1, 1, 999).round(2)
    assert score(first, second)["ksi"] == pytest.approx(wasserstein_distance(first, second))


def test_over_counts_only_what_passes_the_critical_distance():
    result = score([0.0] * 100, [0.0] * 50 + [2.0] * 50)  # the functions differ by 0.5 from 0 to 2
    assert result["over"] == pytest.approx(2 * (0.5 - 0.163))
    assert result["ksi_pct"] == pytest.approx(100 * 0.5 / 0.163)
    assert result["over_pct"] == pytest.approx(100 * (0.5 - 0.163) / 0.163)
    assert score([0.0] * 100, [0.0] * 90 + [2.0] * 10)["over"] == 0


def test_no_pairs_is_an_error():
    with pytest.raises(InputError):
        score([np.nan], [1.0])


def test_the_monthly_fraction_is_a_ratio_of_sums_in_months_with_enough_hours():
    records = with_diffuse(weather([(40, 0, 0)], days=33), "erbs")
    samples = collect_samples(records, (), step=HOUR, checks="none")
    months = monthly_fractions(samples, 0.5 * samples.rows["ghi"])
    january = records.sel(time="2021-01").sum()
    assert len(months) == 1
    assert months.iloc[0].tolist() == pytest.approx([0.5, float(january.dhi / january.ghi)], 1e-4)
