"""What a run keeps of its quality control, so that later commands treat a few stations alone.

A sensor is judged against its whole network. With the verdicts kept, and the files that hold each
station, `weather --at` and `site --plant` need neither the network nor its files.
"""

import hashlib
import json
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, warn
from diffmap.quality import Diagnosis
from diffmap.records.files.find import find_files
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import Study
from diffmap.study.inputs.settle import Inputs
from diffmap.study.stages.sensor_checks import SensorChecks

FILE_NAME = "checks.npz"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class KeptChecks:
    """The findings and gains, and each station's files where they are known."""

    diagnosis: Diagnosis
    files: dict[str, list[str]]

    @classmethod
    def of(cls, inputs: Inputs, sensors: SensorChecks) -> "KeptChecks | None":
        """Those of a study's hourly records, if it has any."""
        if not inputs.radiation or inputs.radiation[0].source != "hourly":
            return None
        diagnosis = replace(sensors.diagnoses[0], levels=xr.Dataset())
        return cls(diagnosis, inputs.radiation[0].records.encoding.get("files", {}))

    def write(self, folder: Path, study: Study) -> None:
        """Store them in a run folder, whose study.yaml must be written already."""
        gains = self.diagnosis.gains.reset_coords(drop=True).variables
        about = {
            "format_version": FORMAT_VERSION,
            "inputs": _digest(folder, study),
            "findings": self.diagnosis.findings.to_json(orient="table", double_precision=15),
            "files": self.files,
            "dims": {name: values.dims for name, values in gains.items()},
        }
        arrays: dict[str, Any] = {
            str(n): v.values.astype(str if v.dtype == object else v.dtype) for n, v in gains.items()
        }
        np.savez_compressed(folder / FILE_NAME, about=json.dumps(about).encode(), **arrays)

    @classmethod
    def read(cls, folder: Path, study: Study) -> "KeptChecks | None":
        """Those of a run folder; None if it has none, or they no longer fit its inputs."""
        if not (path := folder / FILE_NAME).is_file():
            return None
        try:
            with np.load(path) as stored:
                about = json.loads(stored["about"].item())
                if about["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path} is from a newer release. Upgrade diffmap.")
                gains = {name: (dims, stored[name]) for name, dims in about["dims"].items()}
            findings = pd.read_json(StringIO(about["findings"]), orient="table")
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            warn(f"{path} is damaged, so every sensor is checked again.")
            return None
        if about["inputs"] != _digest(folder, study):
            warn(
                f"The records or settings of {folder} have changed or moved since its run, so "
                "every sensor is checked again. To renew its maps too, run the study again."
            )
            return None
        return cls(Diagnosis(findings, xr.Dataset(), gains=xr.Dataset(gains)), about["files"])

    def narrowed(self, study: Study, ids: Collection[str]) -> Study:
        """The study with only the files that hold these stations."""
        is_placed = study.lat is not None or study.elevation is not None  # might go to another
        if is_placed or not ids or not set(ids) <= self.files.keys():
            return study
        needed = {url for station in ids for url in self.files[station]}

        def needed_part(data: DataSet) -> DataSet | None:
            urls = [file.url for path in data.path for file in find_files(path)]
            kept = [url for url in urls if url in needed]
            if len(kept) == len(urls):
                return data
            return data.model_copy(update={"path": kept}) if kept else None

        return study.with_data(needed_part, ("records",))


def _digest(folder: Path, study: Study) -> str:
    """It changes with the settings, and with the size or time of the stations' files."""
    paths = study.files(("records", "stations"))
    versions = "".join(file.version for path in paths for file in find_files(path))
    return hashlib.sha256((folder / "study.yaml").read_bytes() + versions.encode()).hexdigest()
