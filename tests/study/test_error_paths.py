"""Every way from records to an error map gives the error that a run gives."""

import numpy as np
import pandas as pd
import pytest

import diffmap
from diffmap import climate, mapping, quality
from tests.study.network import write_network

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return write_network(tmp_path_factory.mktemp("network"))


@pytest.fixture(scope="module")
def run(settings, tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "out"
    return diffmap.run_study(out=out, climate="all-years", layers=["dni_sd"], **settings)


def dni_sd(monthly, settings):
    terrain = mapping.open_terrain(dem=settings["dem"])
    return mapping.predict_maps(mapping.fit_maps(monthly), terrain).dni_sd.values


def test_a_chain_in_python_gives_the_runs_dni_sd(run, settings):
    records = diffmap.read_study(**settings)
    sound = quality.treat(records, quality.diagnose(records))
    filled = climate.fill_gaps(diffmap.split(sound, settings["model"]))
    monthly = climate.monthly_values(climate.daily_totals(filled), climate="all-years").compute()
    written = diffmap.open_maps(run.folder).dni_sd.values
    np.testing.assert_allclose(dni_sd(monthly, settings), written, rtol=0.01)
    bare = monthly.drop_vars(["model_sd", "shared_gain_sd"])
    assert np.mean(dni_sd(bare, settings) / written) < 0.9


def test_the_monthly_table_keeps_the_errors(run, settings):
    table = pd.merge(run.tables["monthly"], run.tables["stations"].iloc[:, :5])
    persistent = run.monthly.assign_attrs(model_error_correlation=1)  # a table has no attributes
    np.testing.assert_allclose(dni_sd(table, settings), dni_sd(persistent, settings), rtol=0.01)
