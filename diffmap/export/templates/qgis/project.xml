{# Each layer has a node in the tree, and a definition in `projectlayers`. #}
{% macro node(item) %}
name="{{ item.name }}" checked="Qt::{{ 'Checked' if item.shown else 'Unchecked' }}" expanded="{{ item.expanded|int }}"
{% endmacro %}
<qgis projectname="{{ title }}" version="{{ version }}">
  <title>{{ title }}</title>
  <projectCrs>{{ parts.crs(crs) }}</projectCrs>
  <layer-tree-group>
    {% for item in tree recursive %}
    {% if item.layers is defined %}
    <layer-tree-group {{ node(item) }} {% if item.one_at_a_time %}mutually-exclusive="1" mutually-exclusive-child="0"{% endif %}>
      <customproperties>{{ parts.options({"legend/title-style": "hidden"}) }}</customproperties>
      {{ loop(item.layers) }}
    </layer-tree-group>
    {% else %}
    <layer-tree-layer {{ node(item) }} id="{{ item.id }}" source="./{{ item.source }}" providerKey="{{ 'ogr' if item.geometry else 'gdal' }}">
      {% if not item.geometry %}
      {# A legend's entry 0 is the band's name, which would repeat the layer's. #}
      {% set entries = item.style.entries|default(item.style.colours)|length %}
      <customproperties>{{ parts.options({"legend/node-order": range(1, entries + 1)|join(",")}) }}</customproperties>
      {% endif %}
    </layer-tree-layer>
    {% endif %}
    {% endfor %}
  </layer-tree-group>
  <projectlayers>
    {% for item in tree %}{% for layer in item.layers|default([item]) %}
    <maplayer {% if layer.geometry %}type="vector" geometry="{{ layer.geometry }}" labelsEnabled="1"{% else %}type="raster"{% endif %}>
      <id>{{ layer.id }}</id>
      <datasource>./{{ layer.source }}</datasource>
      <layername>{{ layer.name }}</layername>
      <provider>{{ "ogr" if layer.geometry else "gdal" }}</provider>
      <srs>{{ parts.crs(layer.crs or crs) }}</srs>
      <resourceMetadata><abstract>{{ provenance }}</abstract></resourceMetadata>
      {% if not layer.style %}
      {% set outline = {"style": "no", "outline_color": "#1d2733"|rgba(170), "outline_width": "0.15"} %}
      <renderer-v2 type="singleSymbol"><symbols>{{ parts.symbol("fill", outline, "0") }}</symbols></renderer-v2>
      {% else %}
      {{ parts.vector(layer.style) if layer.geometry else parts.raster(layer.style, listed=true) }}
      {% endif %}
    </maplayer>
    {% endfor %}{% endfor %}
  </projectlayers>
  {% if sheet %}
  <mapcanvas name="theMapCanvas">
    <extent>{% for edge, value in view.items() %}<{{ edge }}>{{ value }}</{{ edge }}>{% endfor %}</extent>
    <destinationsrs>{{ parts.crs(crs) }}</destinationsrs>
  </mapcanvas>
  <ProjectViewSettings><DefaultViewExtent{{ view|xmlattr }}>{{ parts.crs(crs) }}</DefaultViewExtent></ProjectViewSettings>
  <Layouts>{% include "layout.xml" %}</Layouts>
  {% endif %}
  <properties>
    <Paths><Absolute type="bool">false</Absolute></Paths>
    {# The ellipsoid makes scale bars and rulers true. #}
    <Measure><Ellipsoid type="QString">EPSG:7030</Ellipsoid></Measure>
    <SpatialRefSys><ProjectionsEnabled type="int">1</ProjectionsEnabled></SpatialRefSys>
  </properties>
  <projectMetadata><title>{{ title }}</title><abstract>{{ provenance }}</abstract></projectMetadata>
</qgis>
