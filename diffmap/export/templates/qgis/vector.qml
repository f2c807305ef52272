<qgis version="{{ version }}" labelsEnabled="1" styleCategories="Symbology|Labeling">{{ parts.vector(style) }}</qgis>
