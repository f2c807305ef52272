"""A format that a user described in a catalog must go on reading the same values."""

from pathlib import Path

import numpy as np

import diffmap


def test_a_catalog_with_a_format_of_its_own_opens():
    study = diffmap.load_study("mast", Path(__file__).parent / "1" / "catalog-with-formats.yaml")
    records = diffmap.read_study(study).squeeze("station").sel(time=slice("2021-06-01 03:00", None))
    assert (study.sensors, float(records["latitude"])) == ("calibrate", 23.5)
    np.testing.assert_allclose(records["ghi"][:3], [500, np.nan, 700], rtol=1e-6)
    np.testing.assert_allclose(records["dhi"][:3], [250, np.nan, 200], rtol=1e-6)
