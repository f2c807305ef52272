"""`diffmap adapt`: correct a long series by a campaign at the site."""

from pathlib import Path
from typing import Any

import xarray as xr

from diffmap import climate, models, quality
from diffmap.climate.adaptation import exceedance
from diffmap.climate.adaptation.site import SENSOR_SD, Adaptation, adapt
from diffmap.climate.relocate import relocate
from diffmap.climate.synthesis import synthesised_year
from diffmap.core.arguments import by_quantity
from diffmap.core.errors import DiffmapError, InputError, SettingsError, listing, noting_warnings
from diffmap.core.origin import Origin
from diffmap.core.variables import HOUR, IRRADIANCE, WEATHER
from diffmap.export.report import adaptation_page
from diffmap.export.staging import staged
from diffmap.export.weather.files import WeatherYear
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import ReadOptions, as_list
from diffmap.study.config.study import Study
from diffmap.study.inputs.read import read_study
from diffmap.study.scheduler import stage


def adapt_series(
    study: StudyLike = None,
    *,
    background: Any,
    out: str | Path,
    sensor_error: float | None = None,
    **settings: Any,
) -> Adaptation:
    """Correct a long satellite or reanalysis series by a campaign at the site: `diffmap adapt`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`, whose records are the campaign.
    background
        The long series, hourly or finer: files, a grid, a data set's name, or a pandas or xarray
        object. The campaign's `units`, `timezone` and the like count only if it cannot be read
        without them.
    out
        The folder for the series, the tables, the weather years and the report.
    sensor_error
        The standard error of the campaign's sensors over a year, in per cent. Default: 2.
    **settings
        Each overrides the study's key of the same name, as in `load_study`. `years` limits the
        long series.

    Returns
    -------
    Adaptation
        With the corrected `records`, and the tables `years`, `uncertainty` and `exceedance`.
    """
    if sensor_error is not None and not 0 <= sensor_error <= 30:
        raise SettingsError(f"--sensor-error is {sensor_error:g}. Give a percentage, such as 2.")
    paths = [item for item in as_list(background) if isinstance(item, str)]
    if any(quantity for quantity, _ in by_quantity(paths)):
        raise SettingsError(
            "`adapt` needs a --background in time, such as NSRDB's or ERA5's hours. To correct a "
            "long-term raster by a station, give both to `diffmap run`."
        )
    catalog, study = settings.get("catalog"), load_study(study, **settings)
    files = adaptation_page.FILES
    with noting_warnings() as warnings, staged(out, part="adaptation", names=files) as folder:
        with stage("Reading the campaign"):
            campaign = _campaign(study.model_copy(update={"years": None}))
        with stage("Reading the long series"):
            series = _long_series(background, study, campaign, catalog)
        result = adapt(campaign, series, SENSOR_SD if sensor_error is None else sensor_error / 100)
        simulated = study.simulated or Origin.of(series).simulated
        years = {name: _weather_year(result, name, simulated) for name in ("p50", "p90")}
        with stage("Writing"):
            adaptation_page.write_files(result, years, list(warnings), simulated, folder)
    return result


def _campaign(study: Study) -> xr.Dataset:
    """The campaign's records after quality control, split and with short gaps filled."""
    records = _one_place(read_study(study), "--records").compute()
    treated = quality.treat(records, quality.diagnose(records, sensors=study.sensors))
    measured = "dhi" in treated or "dni" in treated
    return climate.fill_gaps(models.split(treated, study.model, measured=measured)).compute()


def _long_series(background: Any, study: Study, campaign: xr.Dataset, catalog: Any) -> xr.Dataset:
    """The long series at the campaign's place, with its own DNI if it has any, and its weather."""
    place = {name: campaign[name].item() for name in ("latitude", "longitude", "elevation")}
    own = {"records": background, "years": study.years, "catalog": catalog, **place}
    try:
        records = read_study(weather=True, **own)
    except DiffmapError:
        if not (
            flags := study.model_dump(include=set(ReadOptions.model_fields), exclude_defaults=True)
        ):
            raise
        records = read_study(weather=True, **own, **flags)
    records = _one_place(records, "--background").compute()
    if records.attrs["step"] != HOUR:
        raise InputError("The --background must be hourly or finer. Download its hours.")
    quality.diagnose(records, sensors="report")  # refuses a wrong unit
    parts = models.split(records, measured="dhi" in records or "dni" in records)
    if "dni" in records:  # as it is, even where it does not close with GHI and DHI
        parts["dni"] = records["dni"].clip(min=0).where(parts["ghi"] > 0).fillna(parts["dni"])
    weather = {name: records[name].variable for name in WEATHER if name in records}
    site = {name: campaign[name].variable for name in ("station", "name", *place)}
    return climate.fill_gaps(parts).assign(weather).assign_coords(site).compute()


def _one_place(records: xr.Dataset, flag: str) -> xr.Dataset:
    if records.sizes["station"] > 1:
        raise InputError(
            f"{flag} holds several places ({listing(records['station'].values)}), and `adapt` "
            "takes one site. Give only its files, or a --stations table that lists only it."
        )
    return records


def _weather_year(result: Adaptation, level: str, simulated: bool) -> WeatherYear:
    """Real months of the corrected series, scaled to one year's P50 or P90 of GHI and of DNI."""
    totals = result.exceedance.query("period == 'one_year'").set_index("quantity")[level]
    months = exceedance.months_for(result.months, totals.to_dict()).to_xarray()
    chosen = months[["year"]].astype(float).expand_dims(station=result.records["station"].values)
    year = climate.typical_year(result.records, chosen).compute().isel(station=0)
    site = {name: year[name].item() for name in ("latitude", "longitude", "elevation")}
    place, zone = months.assign_coords(site), float(year["utc_offset"])
    if year["dhi"].isnull().any():  # days that the series has in no year
        stand_in = relocate(synthesised_year(place), place, zone)
        year["filled"] |= year["dhi"].isnull()
        year.update({name: year[name].fillna(stand_in[name].values) for name in IRRADIANCE})
    year = relocate(year, place, zone).drop_vars("diffuse_measured", errors="ignore")
    year.attrs = {"grid": "the adapted long series"}
    return WeatherYear.of(year, title=f"{level.upper()} year at the site", simulated=simulated)
