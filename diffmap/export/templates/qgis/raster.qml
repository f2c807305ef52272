<qgis version="{{ version }}" styleCategories="Symbology">{{ parts.raster(style) }}</qgis>
