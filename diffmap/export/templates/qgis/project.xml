{# Each layer has a node in the tree, and a definition in `projectlayers`. #}
<qgis projectname="{{ title }}" version="{{ version }}">
  <title>{{ title }}</title>
  <projectCrs>{{ parts.crs(crs) }}</projectCrs>
  <layer-tree-group>
    {# `first` is ticked in a closed group, so that ticking the group shows it. #}
    {% macro nodes(group, first=none) %}
    {% for item in group.children %}
    {% set open = item in shown or item.layers|default([])|select("in", shown)|list|length > 0 %}
    {% set node %}name="{{ item.name }}" checked="Qt::{{ 'Checked' if open or item is sameas first else 'Unchecked' }}" expanded="{{ open|int }}"{% endset %}
    {% if item.children is defined %}
    <layer-tree-group {{ node }} {% if item.one_at_a_time %}mutually-exclusive="1" mutually-exclusive-child="{{ item.place_of(shown) }}"{% endif %}>
      <customproperties>{{ parts.options({"legend/title-style": "hidden"}) }}</customproperties>
      {{ nodes(item, none if open else item.children[0]) }}
    </layer-tree-group>
    {% else %}
    <layer-tree-layer {{ node }} id="{{ item.id }}" source="./{{ item.source }}" providerKey="{{ 'ogr' if item.geometry else 'gdal' }}">
      {% if not item.geometry %}
      {# A legend's entry 0 is the band's name, which would repeat the layer's. #}
      {% set entries = item.style.labels|length %}
      <customproperties>{{ parts.options({"legend/node-order": range(1, entries + 1)|join(",")}) }}</customproperties>
      {% elif item.style and item.style.rules|length == 1 %}
      <customproperties>{{ parts.options({"legend/title-style": "hidden"}) }}</customproperties>
      {% endif %}
    </layer-tree-layer>
    {% endif %}
    {% endfor %}
    {% endmacro %}
    {{ nodes(tree) }}
  </layer-tree-group>
  <projectlayers>
    {% for layer in tree.layers %}
    <maplayer {% if layer.geometry %}type="vector" geometry="{{ layer.geometry }}" labelsEnabled="1"{% else %}type="raster"{% endif %}>
      <id>{{ layer.id }}</id>
      <datasource>./{{ layer.source }}</datasource>
      <layername>{{ layer.name }}</layername>
      <provider>{{ "ogr" if layer.geometry else "gdal" }}</provider>
      <srs>{{ parts.crs(layer.crs or crs) }}</srs>
      <resourceMetadata><abstract>{{ provenance }}</abstract></resourceMetadata>
      <aliases>{% for field, name in layer.aliases.items() %}<alias field="{{ field }}" name="{{ name }}"/>{% endfor %}</aliases>
      {% if not layer.style %}
      {% set outline = {"style": "no", "outline_color": "#1d2733"|rgba(170), "outline_width": "0.15"} %}
      <renderer-v2 type="singleSymbol"><symbols>{{ parts.symbol("fill", outline, "0") }}</symbols></renderer-v2>
      {% else %}
      {{ parts.vector(layer.style) if layer.geometry else parts.raster(layer.style) }}
      {% endif %}
    </maplayer>
    {% endfor %}
  </projectlayers>
  <visibility-presets>
    {% for name, (layers, groups) in themes.items() %}
    <visibility-preset name="{{ name }}" has-checked-group-info="1" has-expanded-info="1">
      {% for layer in layers %}<layer id="{{ layer.id }}" visible="1" expanded="1"/>{% endfor %}
      {% for state in ("checked", "expanded") %}
      <{{ state }}-group-nodes>{% for path in groups %}<{{ state }}-group-node id="{{ path }}"/>{% endfor %}</{{ state }}-group-nodes>
      {% endfor %}
    </visibility-preset>
    {% endfor %}
  </visibility-presets>
  <Bookmarks>
    {% for name, extent in bookmarks.items() %}
    <Bookmark id="{{ name|uuid }}" name="{{ name }}" group="Sites" extent="{{ extent }}">{{ parts.crs(crs) }}</Bookmark>
    {% endfor %}
  </Bookmarks>
  {% if view %}
  <mapcanvas name="theMapCanvas">
    <extent>{% for edge, value in view.items() %}<{{ edge }}>{{ value }}</{{ edge }}>{% endfor %}</extent>
    <destinationsrs>{{ parts.crs(crs) }}</destinationsrs>
  </mapcanvas>
  <ProjectViewSettings><DefaultViewExtent{{ view|xmlattr }}>{{ parts.crs(crs) }}</DefaultViewExtent></ProjectViewSettings>
  <Layouts>{% for layout in layouts %}{% include "layout.xml" %}{% endfor %}</Layouts>
  {% endif %}
  <properties>
    <Paths><Absolute type="bool">false</Absolute></Paths>
    {# The ellipsoid makes scale bars and rulers true. #}
    <Measure><Ellipsoid type="QString">EPSG:7030</Ellipsoid></Measure>
    <SpatialRefSys><ProjectionsEnabled type="int">1</ProjectionsEnabled></SpatialRefSys>
  </properties>
  <projectMetadata><title>{{ title }}</title><abstract>{{ provenance }}</abstract></projectMetadata>
</qgis>
