"""A study's settings, in groups: a stage is given the group that it needs.

Each setting is described once, in the string below its field. A field marked `CliFlag` is also the
flag of that name. `--help` and the manual's tables (scripts/settings_tables.py) draw on both.
"""

import os
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from diffmap.core.arguments import background_errors, year_span
from diffmap.study.config.dataset import (
    CliFlag,
    DataSet,
    ReadOptions,
    Strict,
    Text,
    as_backgrounds,
    as_list,
)

FORMAT_VERSION = 1
STATION_DATA = ("records", "stations", "monthly")
DATA_KEYS = (*STATION_DATA, "points", "dem", "boundary", "covariate", "background")
SOURCES = ("records", "monthly", "published", "demo_seed")  # only the first two go together
PRESETS = {"atlas": {"sensors": "calibrate", "climate": "normal"}}


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


DataSets = Annotated[list[DataSet], BeforeValidator(as_list)]
_AnyCase = BeforeValidator(_lower)


class StationOptions(ReadOptions):
    """How to read the records, where their stations are, and which years count."""

    stations: Annotated[DataSet | None, CliFlag("FILE")] = None
    """Ids, coordinates and elevations. Records of other stations are skipped, with a warning.
    Optional where the records carry coordinates."""
    lat: Annotated[float | None, CliFlag("DEGREES"), Field(ge=-90, le=90)] = None
    """The latitude of a single station, north positive."""
    lon: Annotated[float | None, CliFlag("DEGREES"), Field(ge=-180, le=360)] = None
    """Its longitude, east positive."""
    elevation: Annotated[float | None, CliFlag("METRES"), Field(ge=-500, le=9000)] = None
    """Its elevation."""
    years: Annotated[tuple[int, int] | None, CliFlag("FIRST-LAST")] = None
    """The period to use, such as `2019-2021`. Default: all."""
    formats: dict[str, dict[str, Any]] = {}
    """[Descriptions](catalog.md#describing-a-format) of further formats, by name. Those at the top
    of the catalog count for every study."""

    @field_validator("years", mode="before")
    @classmethod
    def _read_years(cls, value: Any) -> Any:
        return None if value is None else year_span(value)

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> "StationOptions":
        if (self.lat is None) != (self.lon is None):
            raise ValueError("'lat' and 'lon' go together")
        return self


class ClimateOptions(Strict):
    """How a station's records become its monthly values."""

    preset: Annotated[Literal["atlas"] | None, _AnyCase, CliFlag("NAME")] = None
    """`atlas` has the best settings for a long-term map: `--sensors calibrate --climate normal`.
    A flag or a key prevails over it."""
    sensors: Annotated[
        Literal["report", "exclude", "correct", "calibrate"], _AnyCase, CliFlag("ACTION")
    ] = "exclude"
    """What becomes of periods when a sensor reads off: `report`, `exclude` (default) or
    `correct`. `calibrate` corrects them, undoes every sensor's estimated gain, and puts back
    what obstructions take."""
    model: Annotated[Text | None, CliFlag("MODEL")] = None
    """`NAME`, `NAME:SET` or a fitted file. Default: `pooled-2`, and for
    [sunshine alone](archive.md#sunshine-duration) `sunshine`."""
    diffuse: Annotated[Literal["measured", "modelled"], _AnyCase, CliFlag("SOURCE")] = "measured"
    """`measured` (default) takes sound measured diffuse where there is any; `modelled` never
    does."""
    climate: Annotated[Literal["tsry", "all-years", "normal"], _AnyCase, CliFlag("KIND")] = "tsry"
    """`tsry` (default; the Sandia typical year), `all-years` (each station's own), or `normal`: the
    mean over all of `--years`, with a station's missing months estimated from the others."""
    weights: Annotated[Literal["ghi", "sandia", "tmy3"], _AnyCase, CliFlag("NAME")] = "ghi"
    """Of the [typical year](method.md#the-typical-year): `ghi` (default), `sandia` or `tmy3`."""

    @model_validator(mode="after")
    def _apply_preset(self) -> "ClimateOptions":
        preset = PRESETS.get(self.preset or "", {})  # its values count as defaults, and not as set
        vars(self).update({k: v for k, v in preset.items() if k not in self.model_fields_set})
        return self

    @property
    def weighs_weather(self) -> bool:
        """Whether typical months are chosen by temperature, humidity and wind too."""
        return self.climate == "tsry" and self.weights != "ghi"


class MapOptions(Strict):
    """How monthly values become maps, on which grid, and which are written."""

    method: Annotated[
        Literal["auto", "regression", "kriging"] | None, _AnyCase, CliFlag("METHOD")
    ] = None
    """`regression`, `kriging` or `auto`, which is kriging unless the regression is clearly better
    at left-out stations. Default: `auto`, or `regression` if `--form` or `--points` is set."""
    form: Annotated[str | None, CliFlag("TERMS")] = None
    """Regression terms, such as `latitude+elevation`. Default: the best ranked."""
    points: Annotated[DataSet | None, CliFlag("FILE")] = None
    """Evaluate the regression at these places, and interpolate linearly between them."""
    dem: Annotated[DataSets, CliFlag("FILE")] = []
    """Terrain in metres, in any CRS, which also gives the stations' missing elevations.
    Default: pvlib's, at 9 km."""
    boundary: Annotated[DataSet | None, CliFlag("FILE")] = None
    """Any vector file; cells outside are nodata. `"FILE|layername=NAME"` picks a layer."""
    covariate: Annotated[DataSets, CliFlag("FILE")] = []
    """A raster of 1 or 12 bands as a further predictor."""
    background: Annotated[
        list[DataSet], BeforeValidator(as_backgrounds), CliFlag("[NAME=]PATH")
    ] = []
    """What the stations [correct](mapping.md#background): a long-term raster of 1 or 12 bands, as
    `ghi=FILE`, `dni=FILE` or `dhi=FILE`, or a grid such as ERA5. It needs no stations."""
    background_units: Annotated[str | None, CliFlag("UNITS")] = None
    """Such as `kWh/m2/day` or `MJ/m2/year`. Default: the file's own, or else by the sun."""
    background_error: Annotated[
        dict[str, float], BeforeValidator(background_errors), CliFlag("NAME=PERCENT")
    ] = {}
    """The standard error of the annual total of a background or a grid, such as `ghi=4,dni=9`.
    Default: [a usual one](mapping.md#the-backgrounds-own-error)."""
    horizon: Annotated[bool, CliFlag()] = False
    """Add layers with the [terrain's shade](mapping.md#terrain-shade), from `--dem` at its own
    resolution."""
    crs: Annotated[str | None, CliFlag("CRS")] = None
    """Of the maps. Default: `EPSG:4326`."""
    resolution: Annotated[float | None, CliFlag("SIZE"), Field(gt=0)] = None
    """A cell's side in the CRS's units. Default: 30 arc-seconds, or 1000 m if projected."""
    max_cells: Annotated[float | None, CliFlag("COUNT"), Field(gt=0)] = None
    """A larger grid is refused. Default: 250 million."""
    layers: Annotated[list[str], CliFlag("NAMES")] = []
    """Write only these [layers](outputs.md#maps), such as `diffuse_fraction,dni`."""
    netcdf: Annotated[bool, CliFlag()] = False
    """Also write the layers as one CF netCDF file, `maps/maps.nc`."""
    full_precision: Annotated[bool, CliFlag()] = False
    """Keep every bit of each value, in much larger files. By default the maps are
    [rounded](outputs.md#rounding) to a step far below their error."""

    @field_validator("layers", mode="before")
    @classmethod
    def _read_layers(cls, value: Any) -> Any:
        return [name.strip() for names in as_list(value) for name in str(names).split(",")]

    @model_validator(mode="after")
    def _has_terrain_for_horizons(self) -> "MapOptions":
        if self.horizon and not self.dem:
            raise ValueError("'horizon' needs a 'dem', best with cells of 100 m or less")
        return self

    @property
    def written_layers(self) -> list[str]:
        """`layers`, and with `horizon` their shaded versions and the sky view. Empty means all."""
        from diffmap.core.layers import with_shaded_twins

        return with_shaded_twins(self.layers) if self.layers and self.horizon else self.layers


class Study(MapOptions, ClimateOptions, StationOptions):
    """Everything that a run depends on. `load_study` makes one from a catalog, a file or keywords.

    It cannot be changed once made, and starts from `records`, `monthly` or both, or else from
    `published` or `demo_seed`.

    Examples
    --------
    >>> Study(records="hours.csv", years="2019-2021").years
    (2019, 2021)
    """

    title: Annotated[str, CliFlag("TEXT")] = "Solar diffuse fraction"
    """Of the report, the figures and the project."""
    description: str = ""
    """A note for readers of the catalog."""
    simulated: bool = False
    """`true` labels every output as simulated."""
    records: Annotated[DataSets, CliFlag("PATH")] = []
    """A file, folder or glob. Plain, `.gz`, `.zip` or `.tar.gz`; or a
    [grid](records.md#era5-and-satellite-grids) such as ERA5."""
    monthly: Annotated[DataSet | list[DataSet] | None, CliFlag("FILE")] = None
    """A table of monthly irradiation or sunshine, with a row or a column for each month. It may
    stand beside `--records`."""
    published: str | None = None
    """`kuo-2014` maps that paper's Table 4, in place of records."""
    demo_seed: Annotated[int | None, Field(ge=0)] = None
    """Simulates the records at the study's `stations`, as `diffmap demo` does."""
    scheduler: Annotated[str | None, CliFlag("WHERE")] = None
    """`threads` (default), `processes` or the address of a
    [dask scheduler](performance.md#schedulers)."""

    @field_validator("monthly", mode="before")
    @classmethod
    def _read_tables(cls, value: Any) -> Any:
        tables = [DataSet.model_validate(table) for table in as_list(value)]
        return tables if len(tables) > 1 else next(iter(tables), None)

    @model_validator(mode="after")
    def _has_one_source(self) -> "Study":
        if len(given := self.sources) > 1 and given != ["records", "monthly"]:
            raise ValueError(f"'{given[0]}' and '{given[-1]}' exclude each other: keep one")
        return self

    @property
    def sources(self) -> list[str]:
        """Which of `records`, `monthly`, `published` and `demo_seed` are set."""
        return [key for key in SOURCES if getattr(self, key) not in (None, [])]

    def data_sets(self) -> list[tuple[str, DataSet]]:
        """Every data set in use, with the key that names it."""
        return [(key, data) for key in DATA_KEYS for data in as_list(getattr(self, key))]

    def files(self, keys: tuple[str, ...] = DATA_KEYS) -> list[str]:
        """The paths that the study reads under these keys."""
        sets = (data for key, data in self.data_sets() if key in keys and not data.is_object)
        return [path for data in sets for path in data.path]

    def with_data(
        self, change: Callable[[DataSet], DataSet | None], keys: tuple[str, ...] = DATA_KEYS
    ) -> "Study":
        """A copy with `change` applied to each data set; one that becomes None is left out."""
        update = {}
        for key in keys:
            value = getattr(self, key)
            changed = [data for data in map(change, as_list(value)) if data is not None]
            update[key] = changed if isinstance(value, list) else next(iter(changed), None)
        return self.model_copy(update=update)


KEYS = tuple(dict.fromkeys([*Study.__annotations__, *Study.model_fields]))  # in reading order


def flag_of(key: str) -> CliFlag | None:
    """A setting's flag, if it has one."""
    return next((m for m in Study.model_fields[key].metadata if isinstance(m, CliFlag)), None)


def is_repeatable(key: str) -> bool:
    """Whether a setting takes several values, so that its flag may be given again."""
    return key == "monthly" or isinstance(Study.model_fields[key].default, list | dict)


def description_of(key: str) -> str:
    """A setting's description, as one line of Markdown."""
    text = " ".join((Study.model_fields[key].description or "").split())
    return f"{text} Repeatable." if is_repeatable(key) and flag_of(key) else text


def is_model_file(model: str) -> bool:
    """Whether `--model` gives a fitted file and not a name."""
    return model.lower().endswith((".yaml", ".yml")) or "/" in model or os.sep in model
