"""The files of a run's siting/ folder."""

import json
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

from diffmap.core.errors import Noted
from diffmap.core.version import __version__
from diffmap.export.csv import write_table
from diffmap.export.raster.cog import write_raster
from diffmap.export.raster.dni_colours import warm_colour
from diffmap.export.run.geopackages import write_layer
from diffmap.export.run.reader import SITING_VERSION, RunFolder
from diffmap.export.run.warnings import warnings_table
from diffmap.export.siting_features import write_features
from diffmap.geo.grid import Grid
from diffmap.siting import Reason, Screening
from diffmap.siting.exclusions import Exclusion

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
    run: RunFolder,
    shapes: Sequence[Exclusion],
    settings: Mapping[str, Any],
    warnings: Noted,
) -> None:
    """Write the rasters with their styles, the GeoPackages, areas.csv and siting.json."""
    info, tags = run.info, run.info.tags()
    classes, reasons = _class_legend(found, run.highest_dni), _reason_legend(found)
    for name, title, legend in (
        ("suitability", "Land that suits CSP, by annual DNI", classes),
        ("exclusion_reason", "Reason for exclusion", reasons),
    ):
        path = folder / f"{name}.tif"
        write_raster(
            found.rasters[name], path, title=title, units="class", classes=legend, tags=tags
        )
    chance = f"Probability that annual DNI exceeds {found.criteria.min_dni:g} kWh/m2"
    for name, title, units, ramp, limits in (
        ("probability", chance, "probability", "viridis", (0, 1)),
        ("dni_p90", "P90 of the long-term annual DNI", "kWh/m2 a year", "plasma", None),
        ("slope", "Mean slope", "%", "YlOrBr", (0, 2 * found.criteria.max_slope or 1)),
    ):
        if (raster := found.slope if name == "slope" else found.rasters.get(name)) is not None:
            look: dict[str, Any] = {"title": title, "units": units, "ramp": ramp, "limits": limits}
            write_raster(raster, folder / f"{name}.tif", tags=tags, **look)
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
        "features": write_features(shapes, Grid.of(found.rasters), folder / "features.gpkg"),
        "classes": _entries(classes),
        "reasons": [entry | {"area_km2": areas[entry["value"]]} for entry in _entries(reasons)],
    }
    text = json.dumps(content, indent=2, ensure_ascii=False)
    (folder / "siting.json").write_text(text + "\n", encoding="utf-8")


def _class_legend(found: Screening, highest_dni: float) -> Legend:
    """Each class has the colour that the map of DNI gives to its middle."""
    legend, limit = {0: ("Not suitable", _UNSUITABLE)}, found.criteria.min_dni
    for number, label in found.classes.items():
        least, most = map(float, label.split("-"))
        legend[number] = f"DNI {label} kWh/m²", warm_colour((least + most) / 2, limit, highest_dni)
    return legend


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
