"""Each layer's twelve months as one virtual raster, which `--covariate` takes."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from diffmap.core.variables import PERIODS
from diffmap.export.run.layers import written_layers
from diffmap.export.run.maps import open_raster


def write_month_stacks(folder: Path) -> None:
    """Write NAME_months.vrt beside the monthly GeoTIFFs. It holds their names, and no values."""
    for layer in (layer for layer in written_layers(folder) if layer.monthly):
        months = [layer.path(folder, period) for period in PERIODS[:-1]]
        with open_raster(months[0]) as file:
            root = Element("VRTDataset", rasterXSize=str(file.width), rasterYSize=str(file.height))
            SubElement(root, "SRS").text = file.crs.to_wkt()
            SubElement(root, "GeoTransform").text = ", ".join(map(repr, file.transform.to_gdal()))
        for number, (period, path) in enumerate(zip(PERIODS, months, strict=False), 1):
            band = SubElement(root, "VRTRasterBand", dataType="Float32", band=str(number))
            SubElement(band, "Description").text = layer.label(period)
            SubElement(band, "NoDataValue").text = "nan"
            source = SubElement(band, "SimpleSource")
            SubElement(source, "SourceFilename", relativeToVRT="1").text = path.name
            SubElement(source, "SourceBand").text = "1"
        ElementTree(root).write(layer.path(folder, "months").with_suffix(".vrt"), "utf-8")
