"""The models that take sunshine, in a study of a simulated archive."""

import pytest

import diffmap
from tests.study.test_archive import folder, settings  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")


def test_days_are_split_with_their_sunshine_and_a_model_of_sunshine_can_be_named(folder, tmp_path):  # noqa: F811
    def dni(name, **more):
        run = diffmap.run_climate(**settings(folder, "days"), out=tmp_path / name, **more)
        return run.tables["years"].groupby(["station", "source"])["dni"].sum()

    default = dni("a", climate="normal")
    ghi_alone = dni("b", climate="normal", model="pooled-2-daily")
    classic = dni("c", climate="normal", model="angstrom-prescott")
    assert abs(ghi_alone["d1", "daily"] / default["d1", "daily"] - 1) > 0.005
    assert classic["d1", "daily"] == pytest.approx(default["d1", "daily"])
    assert abs(classic["sun", "sunshine"] / default["sun", "sunshine"] - 1) > 0.001
