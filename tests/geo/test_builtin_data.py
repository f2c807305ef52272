import h5py
import numpy as np
import pytest

from diffmap.core.errors import InputError
from diffmap.geo import builtin_data
from diffmap.geo.builtin_data import Coastline, coarse_elevation


def test_coarse_terrain_is_pvlibs():
    from pvlib.location import lookup_altitude

    north, east = np.array([46.5, -16.5, 28]) + 1 / 24, np.array([8, -68, 87]) + 1 / 24
    truth = [lookup_altitude(*place) for place in zip(north, east, strict=True)]
    np.testing.assert_allclose(coarse_elevation(north, east), truth, atol=0.01)


@pytest.mark.parametrize("name", ["mask", "renamed"])
def test_a_sea_mask_in_another_layout_is_refused(tmp_path, monkeypatch, name):
    np.savez(tmp_path / "mask.npz", **{name: np.zeros((180, 360), bool)})
    monkeypatch.setattr(builtin_data, "packaged_file", lambda *_: tmp_path / "mask.npz")
    with pytest.raises(InputError, match="not laid out as diffmap expects"):
        Coastline.read((0, 80, 1, 81))


def test_terrain_in_another_layout_is_refused(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "terrain.h5", "w") as file:
        file["Altitude"] = np.zeros((180, 360), np.int16)
    monkeypatch.setattr(builtin_data, "packaged_file", lambda *_: tmp_path / "terrain.h5")
    builtin_data._terrain_codes.cache_clear()
    with pytest.raises(InputError, match="not laid out as diffmap expects"):
        coarse_elevation(np.zeros(1), np.zeros(1))
