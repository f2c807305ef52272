"""Do the papers' conclusions hold at the 13 stations? `python -m benchmarks.model_claims`.

Each station has its own refits, scored on whole days that they never saw.
"""

from functools import partial

import pandas as pd

from benchmarks.model_scores import print_table
from diffmap.models import compare_models
from diffmap.models.fitting.scores import FRACTION
from scripts.measured_stations import measured_stations

GOMPERTZ = ["ruiz-arias-g0", "ruiz-arias-g1", "ruiz-arias-g2"]
OLDER = ["orgill-hollands", "erbs", "reindl-1", "reindl-2", "boland"]
PAGOLA = ["orgill-hollands", "erbs", "reindl-2", "louche"]
POLYNOMIALS = ["polynomial-1", "polynomial-2", "polynomial-3"]
OTHERS = ["brl", "abreu", "gopinathan", "cluster-kernel"]


def claims(scores: pd.DataFrame) -> dict[str, dict[str, object]]:
    """For each claim, the score of the models said to be better beside that of the others."""

    def published(*names: str) -> pd.DataFrame:
        return scores[scores["model"].isin(names) & ~scores["fitted"]]

    def refitted(*names: str) -> pd.DataFrame:
        return scores[scores["model"].isin(names) & scores["fitted"]]

    ksi, dni = partial(contest, score="ksi"), partial(contest, quantity="dni")
    abreu = refitted("abreu")
    return {
        "Gompertz against older forms, as published": ksi(published(*GOMPERTZ), published(*OLDER)),
        "The same, both refitted": ksi(refitted(*GOMPERTZ), refitted(*OLDER)),
        "Local against generic BRL": contest(refitted("brl"), published("brl")),
        "Refits against originals, RMSE": dni(refitted(*PAGOLA), published(*PAGOLA), score="rmse"),
        "Originals against refits, OVER": dni(published(*PAGOLA), refitted(*PAGOLA), score="over"),
        "Two asymptotes against Gopinathan's line, as published": contest(
            published("abreu"), published("gopinathan")
        ),
        **{
            f"Two asymptotes against {name}, both refitted": contest(abreu, refitted(name))
            for name in POLYNOMIALS
        },
        "cluster-kernel against local BRL": contest(refitted("cluster-kernel"), refitted("brl")),
    }


def contest(
    *groups: pd.DataFrame, quantity: str = FRACTION, score: str = "rrmse_pct"
) -> dict[str, object]:
    """Two groups' mean scores, and at how many stations the first is lower."""
    first, second = (
        rows[rows["quantity"] == quantity].groupby("station")[score].mean() for rows in groups
    )
    return {
        "Score": f"`{score}` of `{quantity}`",
        "First": first.mean(),
        "Second": second.mean(),
        "First is lower at": f"{(first < second).sum()} of {len(first)}",
    }


def main() -> None:
    names = sorted({*GOMPERTZ, *OLDER, *PAGOLA, *POLYNOMIALS, *OTHERS})
    scores = pd.concat(
        compare_models(records, names).station_scores
        for records in measured_stations(("diffuse",)).values()
    )
    table = pd.DataFrame(claims(scores)).T.rename_axis("Comparison")
    print_table("Means over the stations", table, "#.3g")


if __name__ == "__main__":
    main()
