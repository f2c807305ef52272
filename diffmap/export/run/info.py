"""`run.json`: what made a run folder. The report, the QGIS project and siting start from it."""

import json
from pathlib import Path

from pydantic import BaseModel, ValidationError

from diffmap.core.errors import InputError
from diffmap.core.version import __version__

FILE_NAME = "run.json"
FORMAT_VERSION = 1
METHODS = {"kriging": "Kriging", "regression": "Regression", "mean": "Network mean"}  # as shown
KINDS = {  # of stations, as shown
    "hourly": "hourly",
    "daily": "daily",
    "monthly": "monthly",
    "sunshine": "sunshine only",
    "modelled": "with modelled GHI",
}


class Credit(BaseModel):
    """Who provided a data set, and on what terms."""

    name: str
    provider: str = ""
    licence: str = ""


class RunInfo(BaseModel):
    """Provenance of a run. A field that does not apply is empty."""

    format_version: int = FORMAT_VERSION  # of run.json
    version: str = __version__  # of diffmap
    title: str
    simulated: bool = False
    records: str = ""  # what was read, in a few words
    period: str = ""  # the years, such as 2019-2021
    stations: int = 0  # how many were used
    sources: dict[str, int] = {}  # and how many of each kind in `KINDS`
    grid: str = ""  # the gridded product whose cells are the stations, such as ERA5
    background: str = ""  # the files under the map, which the stations correct
    model: str = ""  # the diffuse model; empty where all diffuse is measured, or is a grid's own
    model_error: float | None = None  # its standard error in a monthly fraction at these stations
    climate: str = ""  # this setting and the next, as used
    sensors: str = ""
    # Mean absolute difference of the clearness index between clock and solar hours (Kuo's Eq. 5)
    solar_time_mabe_pct: float | None = None
    method: str = ""  # regression, kriging, interpolation (of a grid), background or published
    form: str = ""  # the regression's terms
    accuracy: str = ""  # how good the map is and why this method made it, in plain words
    warnings: list[str] = []
    credits: list[Credit] = []
    dem: list[str] = []  # paths of the terrain and the boundary, for `diffmap site`
    boundary: str = ""

    @property
    def heading(self) -> str:
        """The title, saying so if the data are simulated."""
        labelled = not self.simulated or "simulated" in self.title.lower()
        return self.title if labelled else f"{self.title} (simulated data)"

    @property
    def count(self) -> str:
        """How many stations or cells were used, and of which kinds, in words; empty if none."""
        if not self.stations:
            return ""
        number, plural = f"{self.stations:,}", "s" * (self.stations != 1)
        if self.grid:
            return f"{number} cell{plural} of {self.grid}"
        several = len(self.sources) > 1
        kinds = [f"{n:,} " * several + KINDS.get(kind, kind) for kind, n in self.sources.items()]
        return f"{number} station{plural}" + f" ({', '.join(kinds)})" * bool(kinds)

    def tags(self) -> dict[str, str]:
        """Provenance to embed in a map or picture."""
        tags = {
            "title": self.heading,
            "software": f"diffmap {self.version}",
            "data": "simulated" if self.simulated else "",
            "credits": "; ".join(dict.fromkeys(c.provider for c in self.credits if c.provider)),
            **self.model_dump(
                include={"records", "background", "period", "model", "climate", "method", "form"}
            ),
        }
        return {key: value for key, value in tags.items() if value}

    def write(self, folder: Path) -> None:
        """Store it in a run folder."""
        (folder / FILE_NAME).write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "RunInfo":
        """Load it from a run folder."""
        path = folder / FILE_NAME
        if not path.is_file():
            raise InputError(
                f"{folder} is not a finished run: it has no {FILE_NAME}. "
                "Give the folder that `diffmap run -o` wrote."
            )
        try:
            info = cls.model_validate(json.loads(path.read_bytes()))
        except (ValueError, ValidationError) as error:
            raise InputError(f"{path} is damaged. Run the study again.") from error
        if info.format_version > FORMAT_VERSION:
            raise InputError(f"{path} was written by diffmap {info.version}. Upgrade diffmap.")
        return info


def damaged(path: Path) -> InputError:
    """The error for a file of a run that cannot be read."""
    return InputError(f"{path} is damaged or does not belong to this run. Run the study again.")
