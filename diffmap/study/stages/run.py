"""A finished run, as `run_study` returns it and `open_run` opens it again."""

from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from diffmap.core.display import summary_html
from diffmap.export.run.info import RunInfo
from diffmap.export.run.reader import RunFolder
from diffmap.study.config.catalog import load_study
from diffmap.study.config.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# monthly.csv repeats these columns along dimensions that the values do not have
_REPEATED_OVER = {name: ["window"] for name in ("years", "gain_sd", "shared_gain_sd")}
_REPEATED_OVER |= {f"{name}_period_sd": ["window"] for name in ("fraction", "ghi", "dni")}
_REPEATED_OVER |= {name: ["window", "month"] for name in ("beam_gain_sd", "annual_dni_period_sd")}


class Run(RunFolder):
    """A finished run. Whatever is not given is read from the folder when it is first used.

    Attributes
    ----------
    folder
        Where it was written.
    info
        Its provenance, as in `run.json`, with `accuracy` in plain words and the `warnings`.
    tables
        The files of its `tables` folder, by stem.
    maps
        Its layers, as `open_maps` gives them.
    siting
        The contents of `siting/siting.json`; None before `screen_sites`.
    """

    def __init__(
        self,
        folder: str | PathLike[str],
        study: Study | None = None,
        info: RunInfo | None = None,
        tables: dict[str, pd.DataFrame] | None = None,
        monthly: xr.Dataset | None = None,
    ) -> None:
        super().__init__(folder)
        given = {"study": study, "info": info, "tables": tables, "monthly": monthly}
        vars(self).update({name: part for name, part in given.items() if part is not None})

    @cached_property
    def study(self) -> Study:
        """Every setting as used, as in its `study.yaml`."""
        return load_study(self.folder / "study.yaml")

    @cached_property
    def monthly(self) -> xr.Dataset | None:
        """The stations' values on (station, window, month), with irradiation in kWh/m2.

        None for `run_checks` and for published maps. `open_run` rebuilds it from the tables.
        """
        if "monthly" not in self.tables:
            return None
        from diffmap.climate.month_totals import ATTRIBUTES

        rows = self.tables["monthly"].set_index(["station", "window", "month"]).astype(float)
        ids = rows.index.unique("station")
        monthly = rows.to_xarray().sel(station=ids)
        monthly = monthly.drop_vars([n for n in rows if n.endswith("_sd") and rows[n].isna().all()])
        for name in _REPEATED_OVER.keys() & monthly.keys():
            monthly[name] = monthly[name].isel(dict.fromkeys(_REPEATED_OVER[name], 0), drop=True)
        if (typical := self.tables.get("typical_months")) is not None:
            monthly.update(typical.set_index(["station", "month"]).astype(float).to_xarray())
        for name in ATTRIBUTES.keys() & monthly.keys():
            monthly[name].attrs = dict(ATTRIBUTES[name])
        places = self.stations.loc[ids, ["name", "latitude", "longitude", "elevation"]]
        monthly = monthly.assign_coords({n: ("station", v.to_numpy()) for n, v in places.items()})
        attrs = self.info.model_dump(include={"climate", "model", "grid", "simulated"})
        return monthly.assign_attrs({key: value for key, value in attrs.items() if value})

    def __repr__(self) -> str:
        return f"Run(folder={self.folder!r})"

    def _repr_html_(self) -> str:
        info = self.info
        facts = [info.count, info.period, info.model and f"model {info.model}", info.climate]
        lines = [", ".join(filter(None, facts)), info.accuracy, f"Written to {self.folder}"]
        scores = self.tables.get("validation_scores")
        daylight = None if scores is None else scores.query("window == 'daylight'")
        return summary_html(info.heading, lines, daylight, info.warnings)

    def plot(
        self,
        layer: str = "diffuse_fraction",
        period: int | str = "annual",
        *,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Draw one of the run's maps, with the stations that made it.

        Parameters
        ----------
        layer, period
            One of the layers of `open_maps`; a month from 1 to 12, or 'annual'.
        ax, **style
            The axes to draw on, and further arguments of xarray's `imshow`, such as `vmin`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from diffmap.mapping.layers.plot import plot_map

        stations = None
        if "stations" in self.tables and not self.info.grid:
            used = self.tables["stations"].query("used")
            stations = used["latitude"].to_numpy(), used["longitude"].to_numpy()
        return plot_map(self.maps, layer, period, stations, ax, style)


def open_run(folder: str | PathLike[str]) -> Run:
    """Open a finished run, of this release or an earlier one.

    Parameters
    ----------
    folder
        What `diffmap run`, `climate` or `check` wrote, or `run_study` and the like.

    Returns
    -------
    Run
        As `run_study` returned it, with numbers to the six digits of the CSV files. Its `monthly`
        lacks what no table holds: the variation between years, the correlation of the model's
        error between months, and a grid's rows and columns. To map the study again, pass its
        `study` to `run_study`.

    Raises
    ------
    InputError
        If the folder holds no finished run, or one from a newer release.
    """
    run = Run(folder)
    run.info = RunInfo.read(run.folder)  # at once, so that a wrong folder is refused here
    return run


def open_maps(folder: str | PathLike[str]) -> xr.Dataset:
    """Open the maps of a finished run: `open_run(folder).maps`.

    Parameters
    ----------
    folder
        What `diffmap run -o` or `run_study` wrote.

    Returns
    -------
    xarray.Dataset
        A lazy float32 variable for each layer written, with its CRS, and NaN where there is no
        value. Monthly layers are on (period, y, x), where `period` is "01" to "12" and "annual";
        the others are on (y, x). Fractions run from 0 to 1, irradiation is in kWh/m² over the
        period, and elevation in m.

    Raises
    ------
    InputError
        If the folder holds no maps, or one of them is missing or damaged.
    """
    return Run(folder).maps
