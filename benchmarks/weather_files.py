"""SAM's yields from both weather formats, at every station of the real studies.

`python -m benchmarks.weather_files [STUDY...]`; the physical trough model runs at the sunniest.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pvlib
from PySAM import Pvwattsv8, TroughPhysical

from benchmarks.measure import data_folder, require
from diffmap.study.commands.weather import write_weather


def tracker_yield(path: Path) -> float:
    """kWh/kW of a two-axis tracker, which suffers most from a misplaced sun."""
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(path)
    model.SystemDesign.array_type = 4
    model.execute()
    return model.Outputs.kwh_per_kw


def trough_gwh(path: Path) -> float:
    """The annual output of SAM's default physical trough plant."""
    model = TroughPhysical.default("PhysicalTroughNone")
    model.Weather.file_name = str(path)
    model.execute()
    return model.Outputs.annual_energy / 1e6


def main(studies: list[str]) -> None:
    data_folder()
    warnings.simplefilter("ignore")
    for study in studies:
        with tempfile.TemporaryDirectory() as name:
            table = write_weather(study, name, model="pooled")
            pairs = [[Path(name, stem + end) for end in (".csv", ".epw")] for stem in table["file"]]
            for (_, epw), dni in zip(pairs, table["dni"], strict=True):
                read = pvlib.iotools.read_epw(epw)[0]["dni"].sum() / 1000
                require(abs(read - dni) < 0.1, f"pvlib reads another DNI from {epw.name}")
            yields = np.array([[tracker_yield(path) for path in pair] for pair in pairs])
            worst = np.abs(yields[:, 1] / yields[:, 0] - 1).max()
            print(f"{study}: {len(pairs)} stations, PVWatts yields differ by {worst:.2%} at most")
            sunniest = pairs[table["dni"].argmax()]
            csv, epw = map(trough_gwh, sunniest)
            print(f"  trough at {sunniest[0].stem}: {csv:.1f} GWh from CSV, {epw:.1f} from EPW")


if __name__ == "__main__":
    main(sys.argv[1:] or ["taiwan", "netherlands"])
