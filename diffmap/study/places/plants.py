"""SAM's CSP plants: their design, land, costs and a year's output."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.core.packaged import packaged_file
from diffmap.core.variables import HOUR
from diffmap.siting.criteria import check_ranges
from diffmap.siting.rough_yield import tower_optics, trough_optics
from diffmap.solar import Sun

_KM2_AN_ACRE = 0.00404686
_COOLING = {"wet": 1, "dry": 2}  # SAM's condenser types


class Kind(NamedTuple):
    """One of SAM's models, and its names for things."""

    title: str
    module: str
    configuration: str
    weather_input: str
    solar_multiple_input: str
    optics: Callable[[Sun], np.ndarray]


KINDS = {
    "trough": Kind(
        "parabolic trough",
        "TroughPhysical",
        "PhysicalTrough",
        "file_name",
        "specified_solar_multiple",
        trough_optics,
    ),
    "tower": Kind(
        "molten-salt tower", "TcsmoltenSalt", "MSPT", "solar_resource_file", "solarm", tower_optics
    ),
}


class Design(NamedTuple):
    """A plant as SAM lays it out."""

    inputs: dict[str, Any]  # those that differ from SAM's defaults
    net_mw: float
    solar_multiple: float
    storage_hours: float
    land_km2: float
    costs: dict[str, float]  # as the fields of `Costs`


@dataclass(frozen=True)
class Plant:
    """The same plant for every place. A setting that is None keeps SAM's default."""

    kind: Kind
    plant_mw: float | None = None
    solar_multiple: float | None = None
    storage_hours: float | None = None
    cooling: str = "dry"

    def __post_init__(self) -> None:
        check_ranges(self)
        if self.cooling not in _COOLING:
            raise SettingsError(f"--cooling is '{self.cooling}'. Give dry or wet.")

    @staticmethod
    def named(name: str, **settings: Any) -> "Plant":
        """The plant of `--plant`. An unknown name, or a missing SAM, is an error."""
        if (kind := KINDS.get(name.strip().lower())) is None:
            raise SettingsError(f"--plant {name} is unknown. {suggestion(name, KINDS)}")
        _sam(kind.module)
        return Plant(kind, **settings)

    @cached_property
    def design(self) -> Design:
        """Its size, land and costs. A tower of another size takes some seconds to lay out."""
        kind = self.kind
        chosen = {kind.solar_multiple_input: self.solar_multiple, "tshours": self.storage_hours}
        inputs = {name: value for name, value in chosen.items() if value is not None}
        inputs |= {"CT": _COOLING[self.cooling]}
        model = self._sized(inputs)
        for _ in range(2 if self.plant_mw else 0):  # SAM takes the gross power, and gives the net
            inputs["P_ref"] = model.value("P_ref") * self.plant_mw / model.Outputs.nameplate
            model = self._sized(inputs | self._tower(inputs))
        if tower := self._tower(inputs):
            # SAM places the heliostats only when it simulates, so it is run for a day
            day = self._model(inputs | tower | {"field_model_type": 1, "time_stop": 24 * HOUR})
            inputs |= tower | {"helio_positions": self._run(day).Outputs.helio_positions_calc}
            model = self._sized(inputs)
        running = _sam("Singleowner").default(f"{kind.configuration}SingleOwner")
        costs = {
            "installed_cost": round(
                model.Outputs.total_installed_cost / model.Outputs.system_capacity
            ),
            "fixed_cost": running.value("om_capacity")[0],
            "variable_cost": running.value("om_production")[0],
        }
        return Design(
            inputs,
            model.Outputs.nameplate,
            model.value(kind.solar_multiple_input),
            model.value("tshours"),
            model.Outputs.total_land_area * _KM2_AN_ACRE,
            costs,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The design as it is used, under the names of the settings."""
        design = self.design
        return {
            "plant_mw": round(design.net_mw, 1),
            "solar_multiple": design.solar_multiple,
            "storage_hours": design.storage_hours,
            "cooling": self.cooling,
        }

    @property
    def description(self) -> str:
        """The design in words."""
        design = self.design
        return (
            f"SAM's {self.kind.title} of {design.net_mw:,.0f} MW net, with a solar multiple of "
            f"{design.solar_multiple:g}, {design.storage_hours:g} hours of storage and "
            f"{self.cooling} cooling"
        )

    def simulate(self, weather: Path, latitude: float) -> float:
        """A year's net output in GWh, which takes some tens of seconds."""
        model = self._model(self.design.inputs)
        if latitude < 0 and hasattr(model, "HeliostatField"):
            # the field is deeper to the tower's north, which suits a sun in the south
            field = model.HeliostatField
            field.helio_positions = [(east, -north) for east, north in field.helio_positions]
        return self._run(model, weather).Outputs.annual_energy / 1e6

    def _tower(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The tower's and receiver's sizes, if the thermal power is not the default's.

        Lengths go with its square root, which keeps the flux on the receiver.
        """
        default, model = self._model({}), self._model(inputs)
        if not hasattr(model, "HeliostatField"):
            return {}
        power = math.prod(model.value(name) / default.value(name) for name in ("P_ref", "solarm"))
        lengths = ("h_tower", "D_rec", "rec_height") if power != 1 else ()
        return {name: default.value(name) * math.sqrt(power) for name in lengths}

    def _sized(self, inputs: Mapping[str, Any]) -> Any:
        return self._run(self._model({**inputs, "sim_type": 2}))  # the design, with no simulation

    def _model(self, inputs: Mapping[str, Any]) -> Any:
        model = _sam(self.kind.module).default(f"{self.kind.configuration}None")
        for name, value in inputs.items():
            model.value(name, value)
        return model

    def _run(self, model: Any, weather: Path | None = None) -> Any:
        """A design too needs a weather file. pvlib's is at 36 N, near SAM's default site's 35 N."""
        path = weather or packaged_file("pvlib", "data/723170TYA.CSV")
        model.value(self.kind.weather_input, str(path))
        try:
            model.execute()
        except Exception as error:  # PySAM raises nothing narrower
            cause = " ".join(str(error).split())
            raise InputError(
                f"SAM could not {'run' if weather else 'design'} its {self.kind.title}: {cause} "
                "Try a size, solar multiple and storage nearer to its defaults."
            ) from error
        return model


def _sam(module: str) -> Any:
    try:
        return importlib.import_module(f"PySAM.{module}")
    except ImportError as error:
        raise SettingsError(
            "--plant needs SAM, which is an optional extra. Install it with "
            "`pip install 'diffmap[plant]'`, or `pip install nrel-pysam`."
        ) from error
