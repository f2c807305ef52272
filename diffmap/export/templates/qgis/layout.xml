{# The print layout of the items that `print_layout` places. Items are stacked by `z`, and `type` is QGIS's number for their kind. #}
{% macro item(type, name, box, z) %}
{% set corner = "%g,%g,mm" % (box.left, box.top) %}
type="{{ type }}" id="{{ name }}" uuid="{{ name|uuid }}" zValue="{{ z }}" background="{{ (name == 'Page')|lower }}"
position="{{ corner }}" positionOnPage="{{ corner }}" size="{{ '%g,%g,mm' % (box.width, box.height) }}"
{% endmacro %}
{% set font = "Sans Serif,%.3g,-1,5,50,0,0,0,0,0" %}
{% macro label(each, z) %}
{# QGIS would run whatever stands between [% and %] as an expression. #}
<LayoutItem {{ item(65641, each.name, each.box, z) }} labelText="{{ each.text.replace("[%", "[%'['%]%") }}"
            halign="1" valign="32" htmlState="0" marginX="0" marginY="0">
  <LabelFont description="{{ font % each.points }}"/>
</LayoutItem>
{% endmacro %}
<Layout name="Map sheet" units="mm" printResolution="300">
  <PageCollection><LayoutItem {{ item(65638, "Page", sheet.page, 0) }}/></PageCollection>
  {% for each in sheet.titles %}{{ label(each, loop.index) }}{% endfor %}
  {% set map, degrees = sheet.map, "%g" % sheet.map.graticule_degrees %}
  <LayoutItem {{ item(65639, "Map", map.box, 3) }} frame="true" outlineWidthM="0.2,mm">
    <Extent{{ map.extent|xmlattr }}/>
    <crs>{{ parts.crs(map.crs) }}</crs>
    {# Format 3 is decimal, with N, S, E or W. Display 1 is latitudes, 2 longitudes and 3 nothing. Direction 1 is upwards. #}
    <ComposerMapGrid name="Degrees" uuid="{{ 'Degrees'|uuid }}" show="1" intervalX="{{ degrees }}" intervalY="{{ degrees }}"
                     showAnnotation="1" annotationFormat="3" annotationPrecision="{{ degrees.partition('.')[2]|length }}"
                     leftAnnotationDisplay="1" leftAnnotationDirection="1" leftAnnotationPosition="1"
                     bottomAnnotationDisplay="2" bottomAnnotationPosition="1"
                     rightAnnotationDisplay="3" topAnnotationDisplay="3" frameAnnotationDistance="1">
      <lineStyle>{{ parts.symbol("line", {"line_color": "29,39,51,50", "line_width": "0.1"}) }}</lineStyle>
      {{ parts.crs(wgs84) }}
      <text-style {{ parts.font(7, parts.MUTED) }}/>
    </ComposerMapGrid>
  </LayoutItem>
  {# Size mode 1 takes round lengths that fit, also after the user zooms. #}
  <LayoutItem {{ item(65646, "Scale bar", map.scale_bar, 4) }} mapUuid="{{ 'Map'|uuid }}" style="Single Box"
              unitType="km" unitLabel="km" numMapUnitsPerScaleBarUnit="1" numUnitsPerSegment="{{ '%g' % map.segment_km }}"
              numSegments="2" numSegmentsLeft="0" segmentSizeMode="1" minBarWidth="22" maxBarWidth="55"
              height="1.5" labelBarSpace="1.2" boxContentSpace="1" outlineWidth="0.2">
    <text-style {{ parts.font(7) }}/>
  </LayoutItem>
  {# The legend follows what the map shows. `wrapChar` puts a layer's period on a line of its own. #}
  <LayoutItem {{ item(65642, "Legend", sheet.legend, 5) }} map_uuid="{{ 'Map'|uuid }}" legendFilterByMap="1"
              wrapChar=", " boxSpace="0" symbolWidth="6" symbolHeight="3">
    <styles>
      <style name="subgroup" marginTop="3" marginLeft="0"><styleFont description="{{ font % 9 }}"/></style>
      <style name="symbol" marginTop="0.5" marginLeft="0"><styleFont description="{{ font % 8 }}"/></style>
      <style name="symbolLabel" marginTop="0.5" marginLeft="2"><styleFont description="{{ font % 8 }}"/></style>
    </styles>
  </LayoutItem>
  {% for each in sheet.notes %}{{ label(each, 5 + loop.index) }}{% endfor %}
</Layout>
