"""diffmap.qgz: a QGIS project of the whole run, written without QGIS, with relative paths."""

from pathlib import Path

import pyogrio
import shapely
from rasterio.coords import BoundingBox

from diffmap.export.qgis.layers import WGS84, Group, MapLayer, ProjectLayers
from diffmap.export.qgis.layout import lay_out
from diffmap.export.qgis.saved import write_archive
from diffmap.export.qgis.sheets import QUANTITIES, SITING, sheets, site_width_km
from diffmap.export.raster.styles import qgis_document
from diffmap.export.run.rasters import Frame
from diffmap.export.run.reader import RunFolder

Themes = dict[str, list[MapLayer]]
"""The layers that each map theme shows, from the top down."""

_SITING_THEMES = {
    "exclusion_reason": "Reason for exclusion",
    "dni_p90": "DNI, long-term P90",
    "slope": "Slope",
}
_OTHER_THEMES = {"dni_p90_year": "DNI, one year's P90", "dni_sd": "Standard error of DNI"}


def write_project(run: RunFolder, path: Path) -> None:
    """Write the project. It opens on its first theme: the siting, or else the annual map."""
    layers, frame = ProjectLayers(run, path.parent), run.frame
    themes = _themes(run, layers)
    document = qgis_document(
        "project.xml",
        title=run.info.heading,
        provenance="\n".join(f"{key}: {value}" for key, value in run.info.tags().items()),
        tree=layers.tree,
        themes={name: (shown, _groups_of(shown, layers.tree)) for name, shown in themes.items()},
        shown=next(iter(themes.values()), layers.stations),
        crs=frame.crs if frame else WGS84,
        wgs84=WGS84,
        view=frame and _view(frame.bounds),
        bookmarks=_bookmarks(run, frame) if frame and layers.sites else {},
        layouts=[lay_out(sheet, frame) for sheet in sheets(run, layers, themes)] if frame else [],
    )
    write_archive(document, path)


def _themes(run: RunFolder, layers: ProjectLayers) -> Themes:
    themes = {}
    if rasters := layers.siting_rasters:
        over = [*(layers.sites or layers.candidates), *layers.features, *layers.boundary]
        # Where no land is suitable, the reasons are all that there is to see.
        first = "suitability" if (run.siting or {}).get("qualifies", True) else "exclusion_reason"
        for stem, name in [(first, SITING), *_SITING_THEMES.items()]:
            if stem in rasters:
                themes[name] = [*over, rasters[stem]]
    over = [*([] if run.info.grid else layers.stations), *layers.boundary]  # cells would bury it
    names = {run.shown(layer): name for layer, name in (QUANTITIES | _OTHER_THEMES).items()}
    if run.main_layer and run.main_layer.name not in names:
        names = {run.main_layer.name: run.main_layer.title} | names
    for layer, name in names.items():
        if layer in layers.maps:
            themes[name] = [*over, layers.maps[layer][0]]
    return themes


def _groups_of(shown: list[MapLayer], tree: Group) -> list[str]:
    """The paths of the groups that must be ticked for these layers to show."""
    groups = ((path, node) for path, node in tree.walk() if isinstance(node, Group))
    return [path for path, group in groups if set(group.layers) & set(shown)]


def _view(bounds: BoundingBox) -> dict[str, str]:
    """The extent on which the project opens: the maps, with a margin."""
    margin = 0.04 * max(bounds.right - bounds.left, bounds.top - bounds.bottom)
    edges = zip(("xmin", "ymin", "xmax", "ymax"), bounds, (-1, -1, 1, 1), strict=True)
    return {name: f"{edge + side * margin:.9g}" for name, edge, side in edges}


def _bookmarks(run: RunFolder, frame: Frame) -> dict[str, str]:
    """The surroundings of each site, as a rectangle in the maps' CRS, by a name that sorts."""
    sites = pyogrio.read_dataframe(run.siting_folder / "sites.gpkg", read_geometry=False)
    units_per_km = (frame.bounds.top - frame.bounds.bottom) / frame.cell_km(1)
    up, digits = site_width_km(frame) / 2 * units_per_km, len(str(len(sites)))
    across, bookmarks = up * frame.stretch, {}
    for site, x, y in zip(sites.to_dict("records"), *frame.place(sites), strict=True):
        name = f"Site {site['rank']:0{digits}d}" + (f": {site['name']}" if "name" in site else "")
        bookmarks[name] = shapely.box(x - across, y - up, x + across, y + up).wkt
    return bookmarks
