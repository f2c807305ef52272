"""A CSP plant's yield from a weather file, by SAM's default plants."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from diffmap.core.errors import InputError, SettingsError, suggestion


class Yield(NamedTuple):
    """A typical year's net electricity."""

    annual_gwh: float
    capacity_factor: float  # 0-1


@dataclass(frozen=True)
class Plant:
    """One of SAM's models, with its default design and no financial model."""

    title: str
    module: str
    design: str
    weather_input: str

    @staticmethod
    def named(name: str) -> "Plant":
        """The plant of `--plant`, once it is known that SAM is installed."""
        if (plant := PLANTS.get(name.strip().lower())) is None:
            raise SettingsError(f"--plant {name} is unknown. {suggestion(name, PLANTS)}")
        plant._model()
        return plant

    def simulate(self, weather: Path, latitude: float) -> Yield:
        """Run a year, which takes some tens of seconds."""
        model = self._model()
        model.value(self.weather_input, str(weather))
        if latitude < 0 and hasattr(model, "HeliostatField"):
            # the default field is deeper to the tower's north, which suits a sun in the south
            field = model.HeliostatField
            field.helio_positions = [(east, -north) for east, north in field.helio_positions]
        try:
            model.execute()
        except Exception as error:  # PySAM raises nothing narrower
            cause = " ".join(str(error).split())
            raise InputError(
                f"SAM could not run its {self.title} on {weather.name}: {cause}"
            ) from error
        return Yield(model.Outputs.annual_energy / 1e6, model.Outputs.capacity_factor / 100)

    def _model(self) -> Any:
        try:
            return importlib.import_module(f"PySAM.{self.module}").default(self.design)
        except ImportError as error:
            raise SettingsError(
                "--plant needs SAM, which is an optional extra. Install it with "
                "`pip install 'diffmap[plant]'`, or `pip install nrel-pysam`."
            ) from error


PLANTS = {
    "trough": Plant("parabolic trough", "TroughPhysical", "PhysicalTroughNone", "file_name"),
    "tower": Plant("molten-salt tower", "TcsmoltenSalt", "MSPTNone", "solar_resource_file"),
}
