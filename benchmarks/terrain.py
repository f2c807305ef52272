"""For docs/: horizons against IPW and QGIS, the cost and effect of --horizon, and zones' sums.

`python -m benchmarks.terrain`
"""

import tempfile
import warnings
from pathlib import Path

from benchmarks.measure import cost_of, data_folder, show

PLAIN_METRES = 50  # cells below this are the plains


def taiwan(data: Path, folder: Path) -> None:
    dems = "--dem", data / "terrain/taiwan_100m.tif", "--dem", data / "taiwan/dem_119.tif"
    without = cost_of("diffmap", "run", "taiwan", *dems, "-o", folder)
    shaded = cost_of("diffmap", "run", "taiwan", *dems, "-o", folder, "--horizon")
    ratio = f"{shaded.seconds / without.seconds:.1f}x the time"
    show("`diffmap run taiwan --horizon` at 100 m, against none", without, shaded, ratio)


def losses(folder: Path) -> None:
    import diffmap

    year = diffmap.open_maps(folder).sel(period="annual").compute()
    lost = 1 - year.shaded_dni / year.dni
    plains = lost.where(year.elevation < PLAIN_METRES)
    print(
        f"Taiwan loses {1 - year.shaded_dni.sum() / year.dni.sum():.1%} of its DNI and "
        f"{1 - year.shaded_ghi.sum() / year.ghi.sum():.1%} of its GHI; over 5% of DNI on "
        f"{(lost > 0.05).sum() / lost.count():.0%} of the land, and at most {lost.max():.0%}. "
        f"Below {PLAIN_METRES} m it loses {plains.mean():.2%} (median {plains.median():.2%})."
    )


def zones(data: Path, folder: Path) -> None:
    import numpy as np

    import diffmap

    counties = data / "taiwan/counties.topojson"
    table = diffmap.summarise_zones(folder, counties, region_column="COUNTYENG")
    maps = diffmap.open_maps(folder)
    for name in ("diffuse_fraction", "ghi", "dhi", "dni"):
        whole = maps[name].weighted(np.cos(np.radians(maps.y))).mean(["y", "x"]).values
        sums = table.assign(total=table[name] * table.area_km2).groupby("period")
        added = (sums.total.sum() / sums.area_km2.sum()).to_numpy()
        print(
            f"{name}: the counties add up to the map within {np.abs(added / whole - 1).max():.3%}"
        )


def lakes(data: Path) -> None:
    import numpy as np
    import xarray as xr

    from diffmap.mapping import horizon_angles

    found = horizon_angles(data / "terrain/lakes_dem.tif", 72).values
    reference = xr.load_dataset(data / "terrain/lakes_horizons.nc").horizon.values
    view = (np.cos(np.radians(found[::2])) ** 2).mean(axis=0)
    tilted = xr.load_dataarray(data / "terrain/lakes_sky_view.tif", engine="rasterio").values
    print(
        f"Lakes: horizons differ from IPW's by {np.median(found - reference):.2f} degrees "
        f"(median), or {np.median(np.abs(found - reference)):.2f} whatever the sign; the medians "
        f"are {np.median(found):.2f} and {np.median(reference):.2f}. Sky view differs from QGIS's "
        f"by {np.nanmean(np.abs(view - tilted)):.3f} on average."
    )


def weighting(data: Path) -> None:
    """The mean monthly loss behind a horizon of 20 degrees, by three courses of the beam."""
    import diffmap
    from diffmap.climate.beam_profile import beam_by_hour, beam_profile
    from diffmap.solar.terrain_shade import NORMAL, STEPS_A_DEGREE, hidden_shares

    for name in ("bon", "gwn", "dra", "dtu"):
        files, table = sorted(data.glob(f"diffuse/{name}*")), data / "diffuse/stations.csv"
        records = diffmap.open_records(files, stations=table, units="W/m2").compute()
        courses = {"measured": records, "from GHI": diffmap.split(records[["ghi"]])}
        profiles = {key: beam_profile(beam_by_hour(hours)) for key, hours in courses.items()}
        for key, profile in (profiles | {"clear sky": None}).items():
            hidden = hidden_shares(records.latitude.item(), 1, profile)
            print(f"{name}, {key}: {hidden[0, 20 * STEPS_A_DEGREE, NORMAL].mean():.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as run:
        taiwan(data_folder(), Path(run))  # first: a child's peak memory starts from its parent's
        losses(Path(run))
        zones(data_folder(), Path(run))
    lakes(data_folder())
    weighting(data_folder())
