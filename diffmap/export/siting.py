"""The files of a run's siting/ folder."""

import json
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from diffmap.core.errors import Noted
from diffmap.core.version import __version__
from diffmap.export.csv import write_table
from diffmap.export.raster.cog import write_raster
from diffmap.export.run.geopackages import write_layer
from diffmap.export.run.info import RunInfo
from diffmap.export.run.reader import SITING_VERSION
from diffmap.export.run.warnings import warnings_table
from diffmap.siting import Reason, Screening

Legend = dict[int, tuple[str, str]]

_UNSUITABLE = "#d9dde1"
# Okabe and Ito's and Tol's colours, which colour-blind readers tell apart
_REASON_COLOURS: dict[int, str] = {
    Reason.SUITABLE: "#f0c541",
    Reason.LOW_DNI: "#9ecae8",
    Reason.STEEP: "#8c510a",
    Reason.DIFFUSE: "#0072b2",
    Reason.SMALL: "#cc79a7",
    Reason.WATER: "#08306b",
}
_EXCLUSION_COLOURS = ("#117733", "#332288", "#44aa99", "#882255", "#555555", "#999933")


def write_siting(
    found: Screening,
    folder: Path,
    info: RunInfo,
    settings: Mapping[str, Any],
    warnings: Noted,
) -> None:
    """Write the rasters with their styles, the two GeoPackages, areas.csv and siting.json."""
    classes, reasons, tags = _class_legend(found), _reason_legend(found), info.tags()
    for name, title, legend in (
        ("suitability", "Land that suits CSP, by annual DNI", classes),
        ("exclusion_reason", "Reason for exclusion", reasons),
    ):
        path = folder / f"{name}.tif"
        write_raster(
            found.rasters[name], path, title=title, units="class", classes=legend, tags=tags
        )
    if "probability" in found.rasters:
        write_raster(
            found.rasters["probability"],
            folder / "probability.tif",
            title=f"Probability that annual DNI exceeds {found.criteria.min_dni:g} kWh/m2",
            units="probability",
            limits=(0, 1),
            tags=tags,
        )
    for name, table in {"sites": found.sites, "candidates": found.candidates}.items():
        path = folder / f"{name}.gpkg"
        write_layer(table, path, name, geometry_type="Polygon", layer_metadata=tags)
    write_table(found.areas, folder / "areas.csv", float_format="%.2f")

    areas = found.reasons["area_km2"].round(2)
    content = {
        "format_version": SITING_VERSION,
        "version": __version__,
        "simulated": info.simulated,
        "summary": found.summary,
        "notes": found.notes,
        "qualifies": found.qualifies,
        "area_km2": round(found.area_km2, 2),
        "capacity_mw": round(found.area_km2 * found.criteria.density, 1),
        "land_km2": round(found.land_km2, 2),
        "settings": dict(settings),
        "warnings": list(warnings),
        "ranked_warnings": warnings_table(warnings).to_dict("records"),
        "classes": _entries(classes),
        "reasons": [entry | {"area_km2": areas[entry["value"]]} for entry in _entries(reasons)],
    }
    text = json.dumps(content, indent=2, ensure_ascii=False)
    (folder / "siting.json").write_text(text + "\n", encoding="utf-8")


def _class_legend(found: Screening) -> Legend:
    shades = colormaps["inferno_r"](np.linspace(0.12, 0.8, len(found.classes)))
    return {0: ("Not suitable", _UNSUITABLE)} | {
        number: (f"DNI {label} kWh/m²", to_hex(shade))
        for (number, label), shade in zip(found.classes.items(), shades, strict=True)
    }


def _reason_legend(found: Screening) -> Legend:
    others = cycle(_EXCLUSION_COLOURS)
    labels = found.reasons["label"].to_dict()
    return {
        code: (text, _REASON_COLOURS.get(code) or next(others)) for code, text in labels.items()
    }


def _entries(legend: Legend) -> list[dict[str, Any]]:
    return [
        {"value": value, "label": label, "colour": colour}
        for value, (label, colour) in legend.items()
    ]
