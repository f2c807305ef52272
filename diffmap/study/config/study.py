"""A study's settings. Each key has the name of its flag."""

import os
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from diffmap.study.config.dataset import Conventions, DataSet, Text, as_list

FORMAT_VERSION = 1
DATA_KEYS = ("records", "stations", "monthly", "points", "dem", "boundary", "covariate")
SOURCES = ("records", "monthly", "published", "demo_seed")  # a study starts from one of these


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


DataSets = Annotated[list[DataSet], BeforeValidator(as_list)]
_AnyCase = BeforeValidator(_lower)


class Study(Conventions):
    """Everything that a run depends on. `load_study` makes one; see docs/catalog.md."""

    title: str = "Solar diffuse fraction"
    description: str = ""
    simulated: bool = False

    records: DataSets = []
    monthly: DataSet | None = None
    published: str | None = None
    demo_seed: int | None = Field(default=None, ge=0)
    stations: DataSet | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=360)
    elevation: float | None = Field(default=None, ge=-500, le=9000)
    years: tuple[int, int] | None = None

    sensors: Annotated[Literal["report", "exclude", "correct"], _AnyCase] = "exclude"
    model: Text | None = None
    diffuse: Annotated[Literal["measured", "modelled"], _AnyCase] = "measured"
    climate: Annotated[Literal["tsry", "all-years"], _AnyCase] = "tsry"
    weights: Annotated[Literal["ghi", "sandia", "tmy3"], _AnyCase] = "ghi"

    method: Annotated[Literal["auto", "regression", "kriging"] | None, _AnyCase] = None
    form: str | None = None
    points: DataSet | None = None
    dem: DataSets = []
    boundary: DataSet | None = None
    covariate: DataSets = []
    crs: str | None = None
    resolution: float | None = Field(default=None, gt=0)
    max_cells: float | None = Field(default=None, gt=0)
    layers: list[str] = []
    netcdf: bool = False

    scheduler: str | None = None

    @field_validator("years", mode="before")
    @classmethod
    def _read_years(cls, value: Any) -> Any:
        if value is None:
            return None
        text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        match = re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4})\s*)?", text)
        if not match or match[1] > (match[2] or match[1]):
            raise ValueError(f"'{text}' is not a year or a rising span such as 2019-2021")
        return int(match[1]), int(match[2] or match[1])

    @field_validator("layers", mode="before")
    @classmethod
    def _read_layers(cls, value: Any) -> Any:
        return [name.strip() for names in as_list(value) for name in str(names).split(",")]

    @model_validator(mode="after")
    def _has_one_source(self) -> "Study":
        if len(given := self.sources) > 1:
            raise ValueError(f"'{given[0]}' and '{given[1]}' exclude each other: keep one")
        if (self.lat is None) != (self.lon is None):
            raise ValueError("'lat' and 'lon' go together")
        return self

    @property
    def sources(self) -> list[str]:
        """Which of `SOURCES` are set."""
        return [key for key in SOURCES if getattr(self, key) not in (None, [])]

    def data_sets(self) -> list[tuple[str, DataSet]]:
        """Every data set in use, with the key that names it."""
        return [(key, data) for key in DATA_KEYS for data in as_list(getattr(self, key))]

    def with_data(self, change: Any, keys: tuple[str, ...] = DATA_KEYS) -> "Study":
        """A copy with `change` applied to each data set; one that becomes None is left out."""
        update = {}
        for key in keys:
            value = getattr(self, key)
            changed = [data for data in map(change, as_list(value)) if data is not None]
            update[key] = changed if isinstance(value, list) else next(iter(changed), None)
        return self.model_copy(update=update)


def is_model_file(model: str) -> bool:
    """Whether `--model` gives a fitted file and not a name."""
    return model.lower().endswith((".yaml", ".yml")) or "/" in model or os.sep in model
