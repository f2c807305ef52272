"""`diffmap weather`, from records to files."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from diffmap.cli import main
from diffmap.export.csv import read_table
from diffmap.study.commands.weather import write_weather
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")


def test_files_hold_the_records_in_local_standard_time(tmp_path, capsys):
    records = make_records([(23.0, 120.2, 10.0)], start="2020-12-31T16", days=365)
    random = np.random.default_rng(0)
    ghi = records.ghi[0] * random.uniform(0.4, 1.5, 365).repeat(24) * random.uniform(0.9, 1, 8760)
    temperature = (20 + random.normal(size=8760)).round(1)
    table = {"station": "../x", "time": records.time, "ghi": ghi, "temperature": temperature}
    pd.DataFrame(table).to_csv(tmp_path / "records.csv", index=False)
    flags = "--lat 23 --lon 120.2 --elevation 10 --units W/m2 --timezone UTC --stamp start"
    out = tmp_path / "deep" / "out"
    with pytest.raises(SystemExit, match="0"):
        main(
            ["weather", "--records", str(tmp_path / "records.csv"), "-o", str(out), *flags.split()]
        )

    (row,) = read_table(out / "tables/weather.csv").itertuples()
    assert row.station == "../x" and list(out.parent.iterdir()) == [out]
    assert (row.temperature_from, row.wind_speed_from) == ("recorded", "filled in: constant 2 m/s")
    hours, place = pvlib.iotools.read_epw(out / f"{row.file}.epw")
    assert hours.index[0] == pd.Timestamp("2021-01-01T00+08:00") and place["TZ"] == 8
    np.testing.assert_allclose(hours.ghi, ghi, atol=0.6)
    np.testing.assert_allclose(hours.temp_air, temperature)
    np.testing.assert_array_equal(pd.read_csv(out / f"{row.file}.csv", skiprows=2).DNI, hours.dni)
    assert "constants stand in for humidity, wind speed" in capsys.readouterr().err


def test_de_bilt_keeps_its_recorded_weather(data, tmp_path):
    records = data / "netherlands/records/uurgeg_260_2011-2020.zip"
    stations = data / "netherlands/stations.csv"
    (row,) = write_weather(None, tmp_path, records=records, stations=stations).itertuples()
    hours, _ = pvlib.iotools.read_epw(tmp_path / "260.epw")
    assert row.temperature_from.startswith("recorded") and 950 < row.ghi < 1100
    assert 9.5 < hours.temp_air.mean() < 12 and 3 < hours.wind_speed.mean() < 4
    assert hours.ghi.sum() / 1000 == pytest.approx(row.ghi, abs=0.1)
