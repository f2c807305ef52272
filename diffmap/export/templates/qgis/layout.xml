{# A print layout of the items that `lay_out` places. `type` is QGIS's number for an item's kind. #}
{% set sheet = layout.sheet %}
{% macro id(name) %}{{ (sheet.name ~ "/" ~ name)|uuid }}{% endmacro %}
{% macro item(type, name, box) %}
{% set corner = "%g,%g,mm" % (box.left, box.top) %}
type="{{ type }}" id="{{ name }}" uuid="{{ id(name) }}" zValue="{{ (name != 'Page')|int }}" background="{{ (name == 'Page')|lower }}"
position="{{ corner }}" positionOnPage="{{ corner }}" size="{{ '%g,%g,mm' % (box.width, box.height) }}"
{% endmacro %}
{% macro font(points, bold=false) %}{{ "Sans Serif,%.3g,-1,5,%d,0,0,0,0,0" % (points, 75 if bold else 50) }}{% endmacro %}
{% macro map(name, placed, layers) %}
<LayoutItem {{ item(65639, name, placed.box) }} frame="true" outlineWidthM="0.2,mm" keepLayerSet="{{ (layers is not none)|lower }}">
  <Extent{{ placed.extent|xmlattr }}/>
  <crs>{{ parts.crs(placed.crs) }}</crs>
  <LayerSet>{% for layer in layers or () %}<Layer>{{ layer.id }}</Layer>{% endfor %}</LayerSet>
  {{ caller() }}
</LayoutItem>
{% endmacro %}
<Layout name="{{ sheet.name }}" units="mm" printResolution="300">
  <PageCollection><LayoutItem {{ item(65638, "Page", layout.page) }}/></PageCollection>
  {% for label in layout.labels %}
  {# QGIS would run whatever stands between [% and %] as an expression. #}
  <LayoutItem {{ item(65641, label.name, label.box) }} halign="1" valign="32" htmlState="0" marginX="0" marginY="0"
              labelText="{{ label.text.expression or label.text.words.replace("[%", "[%'['%]%") }}">
    <LabelFont description="{{ font(label.points, label.bold) }}"/>
  </LayoutItem>
  {% endfor %}
  {% call map("Map", layout.map, sheet.layers) %}
  {# Unit 3 spaces the lines by mm of the page, so that there are some at any zoom. Format 8 is the expression.
     Display 1 is latitudes, 2 longitudes and 3 nothing. Direction 1 is upwards. #}
  <ComposerMapGrid name="Degrees" uuid="{{ id('Degrees') }}" show="1" unit="3" minimumIntervalWidth="20" maximumIntervalWidth="45"
                   showAnnotation="1" annotationFormat="8"
                   annotationExpression="with_variable('degrees', round(@grid_number - 360 * round(@grid_number / 360), 5),
                     abs(@degrees) || '°' || if(@degrees % 180 = 0, '', if(@grid_axis = 'x', if(@degrees > 0, 'E', 'W'), if(@degrees > 0, 'N', 'S'))))"
                   leftAnnotationDisplay="1" leftAnnotationDirection="1" leftAnnotationPosition="1"
                   bottomAnnotationDisplay="2" bottomAnnotationPosition="1"
                   rightAnnotationDisplay="3" topAnnotationDisplay="3" frameAnnotationDistance="1">
    <lineStyle>{{ parts.symbol("line", {"line_color": "29,39,51,50", "line_width": "0.1"}) }}</lineStyle>
    {{ parts.crs(wgs84) }}
    <text-style {{ parts.font(7, parts.MUTED) }}/>
  </ComposerMapGrid>
  {# Scaling mode 0 keeps the scale from site to site. #}
  {% if sheet.atlas %}<AtlasMap atlasDriven="1" scalingMode="0" margin="0"/>{% endif %}
  {% endcall %}
  {% if sheet.atlas %}
  {% call map("Locator", layout.locator, sheet.atlas.country) %}
  <ComposerMapOverview name="Site" uuid="{{ id('Site') }}" show="1" frameMap="{{ id('Map') }}" blendMode="0" inverted="0" centered="0">
    {{ parts.symbol("fill", {"style": "no", "outline_color": parts.INK, "outline_width": "0.6", "joinstyle": "miter"}) }}
  </ComposerMapOverview>
  {% endcall %}
  <Atlas enabled="1" coverageLayer="{{ sheet.atlas.layer.id }}" hideCoverage="0" pageNameExpression="rank"
         filenamePattern="'site_' || &quot;rank&quot;" sortFeatures="1" sortKey="rank" sortAscending="1" filterFeatures="0"/>
  {% endif %}
  {# Size mode 1 takes round lengths that fit, also after the user zooms. #}
  <LayoutItem {{ item(65646, "Scale bar", layout.scale_bar) }} mapUuid="{{ id('Map') }}" style="Single Box"
              unitType="km" unitLabel="km" numMapUnitsPerScaleBarUnit="1" numUnitsPerSegment="1"
              numSegments="2" numSegmentsLeft="0" segmentSizeMode="1" minBarWidth="22" maxBarWidth="55"
              height="1.5" labelBarSpace="1.2" boxContentSpace="1" outlineWidth="0.2">
    <text-style {{ parts.font(7) }}/>
  </LayoutItem>
  {# With no keys, the legend follows what the map shows, and `wrapChar` puts a layer's period on a line of its own. #}
  {% set legend, points = layout.legend, layout.legend.points %}
  <LayoutItem {{ item(65642, "Legend", legend.box) }} map_uuid="{{ id('Map') }}" legendFilterByMap="{{ (not legend.keys)|int }}"
              wrapChar="{{ '' if legend.keys else ', ' }}" boxSpace="0" lineSpacing="{{ points / 16 }}"
              symbolWidth="6" symbolHeight="{{ points * 0.42 }}" rasterBorder="0">
    <styles>
      <style name="subgroup" marginTop="{{ points * 0.3 }}" marginBottom="{{ points * 0.12 }}" marginLeft="0"><styleFont description="{{ font(points, true) }}"/></style>
      <style name="symbol" marginTop="{{ points * 0.05 }}" marginLeft="0"><styleFont description="{{ font(points) }}"/></style>
      <style name="symbolLabel" marginLeft="2"><styleFont description="{{ font(points) }}"/></style>
    </styles>
    {% if legend.keys %}
    <layer-tree-group>
      {% for key in legend.keys %}
      <layer-tree-layer id="{{ key.layer.id }}" name="{{ key.layer.name }}" checked="Qt::Checked">
        <customproperties>
          <Option type="Map">
            {{ parts.option("legend/title-style", "subgroup" if key.title else "hidden") }}
            {{ parts.option("legend/title-label", key.title.replace("[%", "[ %")) }}
            {{ parts.option("legend/node-order", key.labels|join(",")) }}
            {% for number, label in key.labels.items() %}{{ parts.option("legend/label-%d" % number, label.replace("[%", "[ %")) }}{% endfor %}
          </Option>
        </customproperties>
      </layer-tree-layer>
      {% endfor %}
    </layer-tree-group>
    {% endif %}
  </LayoutItem>
</Layout>
