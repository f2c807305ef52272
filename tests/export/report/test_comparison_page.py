import pandas as pd

from diffmap.export.report.comparison_page import headline
from diffmap.models.fitting.scores import FRACTION

SCORES = pd.DataFrame(
    {
        "model": ["kuo", "boland", "erbs", "reindl"],
        "fitted": [False, True, False, False],
        "in_sample": [True, False, False, False],
        "rrmse_pct": [15.0, 16.0, 20.0, 21.5],
        "rank": [1, 2, 3, 4],
        "quantity": FRACTION,
    }
)


def test_the_headline_names_the_best_in_a_fair_test_and_its_margin():
    assert headline(SCORES) == (
        "Of the models that never saw these stations, erbs errs least: 20.0 % of the mean diffuse "
        "fraction. That is 1.5 points less than the next, reindl. Refitted to these records, "
        "boland errs by 16.0 %."
    )
    assert headline(SCORES[:1]).startswith("No ready model has a fair test")
