import io
import pickle

import dask
import numpy as np
import pytest
from PIL import Image

from diffmap.export.plots.station_canvas import BLUE, GAINS, HOURS, LEFT, LEVELS, LIGHT, RED, SPAN
from diffmap.export.plots.station_qc import station_pictures
from tests.quality.weather import NETWORK, quietly, simulate, with_gain, with_shift
from tests.support import nothing_computes


def drawn(records):
    diagnosis = quietly(records)
    with nothing_computes():
        pictures = station_pictures(records, diagnosis)
    (files,) = dask.compute(pickle.loads(pickle.dumps(pictures)))
    images = {name: np.asarray(Image.open(io.BytesIO(file))) for name, file in files.items()}
    return {name: image[:, LEFT : LEFT + SPAN] for name, image in images.items()}


def test_faults_are_marked_where_they_lie():
    records = with_shift(with_gain(simulate(), 0.7, "2022-01-01"), 1, end="2021-07-02", station=4)
    pictures = drawn(records.assign(ghi=records["ghi"].variable.chunk({"station": 3})))
    level = np.flatnonzero((pictures["s0"][LEVELS] == RED).any(axis=0)) / SPAN
    assert level[[0, -1]] == pytest.approx([0.5, 1], abs=0.01)
    clock = np.flatnonzero(pictures["s4"][HOURS.start] == RED) / SPAN
    assert clock[[0, -1]] == pytest.approx([0, 0.25], abs=0.01)
    assert not (pictures["s1"] == RED).any()


def test_the_gain_steps_down_inside_its_error_band():
    panel = drawn(with_gain(simulate(), 0.9, "2022-01-01"))["s0"][GAINS]
    before, after = (panel[:, round(at * SPAN)] for at in (0.3, 0.8))
    rows = [(column == BLUE).argmax() for column in (before, after)]
    assert [1.1 - 0.32 * row / len(panel) for row in rows] == pytest.approx([1, 0.9], abs=0.012)
    assert after[rows[1] - 2] == after[rows[1] + 3] == LIGHT


@pytest.mark.parametrize("step", [600, 3600])
def test_the_heat_map_is_in_solar_time_and_shows_gaps(step):
    records = simulate([(23, 121, 0)], days=40, step=step)
    records["ghi"].values[0, records.sizes["time"] // 2 :] = np.nan
    heat = drawn(records)["s0"][HOURS]
    assert heat[:, : SPAN // 3].mean(axis=1).argmax() / len(heat) == pytest.approx(0.5, abs=0.06)
    assert (heat[len(heat) // 2, -SPAN // 3 :] == LIGHT).all()


@pytest.mark.parametrize(("days", "step"), [(1, 60), (3, 3600), (400, 86400)])
def test_simulated_records_say_so_whatever_their_name_and_length(days, step):
    records = simulate(NETWORK[:1], days, step).assign_coords(name=("station", ["臺南 São"]))
    plain, labelled = (drawn(records.assign_attrs(simulated=s))["s0"] for s in (False, True))
    assert np.count_nonzero(labelled[:24]) > np.count_nonzero(plain[:24]) + 300
    np.testing.assert_array_equal(labelled[24:], plain[24:])
