"""`diffmap climate` against a pandas and pvlib script, each as a whole process."""

import compileall
import tempfile
from pathlib import Path

import pandas as pd

import diffmap
from benchmarks.measure import cost_of, require, show

COUNTRIES = {"netherlands": "The Netherlands", "brazil": "Brazil"}


def differences(script: Path, run: Path) -> pd.Series:
    """|diffmap - script| in the monthly fraction, at every station-month that both have."""
    theirs, ours = (
        pd.read_csv(path, dtype={"station": str}, index_col=["station", "month"])
        for path in (script, run / "tables/monthly.csv")
    )
    ours = ours[ours["window"] == "daylight"]
    return (ours["diffuse_fraction"] - theirs["diffuse_fraction"]).abs().dropna()


def compare(country: str, folder: Path) -> None:
    """Print the rows of one country."""
    name = COUNTRIES[country]
    command = ("diffmap", "climate", country, "-o", folder / "run")
    script = cost_of("benchmarks.pvlib_script", country, folder / "script.csv")
    quick = cost_of("benchmarks.pvlib_script", country, folder / "quick.csv", "ephemeris")
    erbs = cost_of(*command, "--model", "erbs", repeats=3)
    by_sensors = {s: cost_of(*command, "--sensors", s, repeats=3) for s in ("exclude", "calibrate")}
    excluded, calibrated = by_sensors.values()
    default = by_sensors[diffmap.load_study(country).sensors]

    # The script has no typical year and no sensor checks, so the comparison goes without them.
    cost_of(*command, "--model", "erbs", "--climate", "all-years", "--sensors", "report")
    apart = differences(folder / "script.csv", folder / "run")
    agreement = f"fractions differ by {apart.median():.4f} (median), {apart.max():.4f} at most"
    # The script takes Brazil's spikes and gaps as they come, so only the median can agree.
    require((apart.max() if country == "netherlands" else apart.median()) < 0.01, agreement)
    show(f"{name}, Erbs; {agreement}", script, erbs, f"{script.seconds / erbs.seconds:.1f}x")
    ratio = f"{quick.seconds / erbs.seconds:.1f}x"
    show(f"{name}, Erbs, against the script with pvlib's `ephemeris` method", quick, erbs, ratio)
    ratio = f"{default.seconds / erbs.seconds:.2f}x the time"
    show(f"{name}, the default model against Erbs", erbs, default, ratio)
    ratio = f"{calibrated.seconds / excluded.seconds:.2f}x the time"
    show(f"{name}, `--sensors calibrate` against `exclude`", excluded, calibrated, ratio)


def main() -> None:
    """Both countries."""
    compileall.compile_dir(Path(diffmap.__file__).parent, quiet=1)  # as installing it would
    for country in COUNTRIES:
        with tempfile.TemporaryDirectory() as folder:
            compare(country, Path(folder))


if __name__ == "__main__":
    main()
