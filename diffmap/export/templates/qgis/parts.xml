{# QGIS's XML for settings, a CRS, symbols, labels and the colours of a raster. #}
{% set INK, MUTED, WHITE = "#1d2733"|rgba, "#5b6775"|rgba, "#ffffff"|rgba %}

{% macro option(name, value) %}<Option name="{{ name }}" value="{{ value }}" type="QString"/>{% endmacro %}

{% macro options(settings) %}
<Option type="Map">
  {% for name, value in settings.items() %}{{ option(name, value) }}{% endfor %}
</Option>
{% endmacro %}

{% macro crs(system) %}
<spatialrefsys>
  <wkt>{{ system.to_wkt() }}</wkt>
  <authid>{{ (system.to_authority(confidence_threshold=100) or ())|join(":") }}</authid>
</spatialrefsys>
{% endmacro %}

{% macro symbol(kind, look, name="") %}
<symbol name="{{ name }}" type="{{ kind }}" alpha="1">
  <layer class="Simple{{ kind|capitalize }}" enabled="1">{{ options(look) }}</layer>
</symbol>
{% endmacro %}

{# The attributes of a text-style: plain text, never HTML. #}
{% macro font(points, colour=INK) %}
fontSize="{{ points }}" fontSizeUnit="Point" fontWeight="50" textColor="{{ colour }}" textOpacity="1" allowHtml="0"
{% endmacro %}

{# A `VectorStyle`. A field's text is never run as an expression. #}
{% macro vector(style) %}
<renderer-v2 type="RuleRenderer">
  <rules key="rules">
    {% for rule in style.rules %}
    <rule key="rule-{{ loop.index0 }}" symbol="{{ loop.index0 }}" label="{{ rule.label }}" filter="{{ rule.test }}"
          {% if not rule.shown %}checkstate="0"{% endif %}/>
    {% endfor %}
  </rules>
  <symbols>{% for rule in style.rules %}{{ symbol(style.kind, rule.look, loop.index0) }}{% endfor %}</symbols>
</renderer-v2>
{% if style.label %}
<labeling type="simple">
  <settings>
    <text-style {{ font(8, style.label_colour) }} fieldName="{{ style.label }}" isExpression="{{ (not style.label.isidentifier())|int }}">
      <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="{{ WHITE }}" bufferOpacity="0.9"/>
    </text-style>
    <placement placement="0" dist="1.5" distUnits="MM" priority="5"/>
    <rendering drawLabels="1" obstacle="1"
               {% if style.label_scale %}scaleVisibility="1" scaleMin="0" scaleMax="{{ style.label_scale }}"{% endif %}/>
  </settings>
</labeling>
{% endif %}
{% endmacro %}

{# A `Ramp` or `Classes`. #}
{% macro raster(style) %}
<pipe>
  {% if style.entries is defined %}
  <rasterrenderer band="1" opacity="1" alphaBand="-1" type="paletted">
    <colorPalette>
      {% for value, (label, colour) in style.entries.items() %}
      <paletteEntry value="{{ value }}" color="{{ colour }}" alpha="255" label="{{ label }}"/>
      {% endfor %}
    </colorPalette>
  </rasterrenderer>
  {% else %}
  {% set low, high = "%.9g" % style.low, "%.9g" % style.high %}
  <rasterrenderer band="1" opacity="1" alphaBand="-1" type="singlebandpseudocolor" classificationMin="{{ low }}" classificationMax="{{ high }}">
    <minMaxOrigin><limits>None</limits></minMaxOrigin>
    <rastershader>
      <colorrampshader colorRampType="{{ 'DISCRETE' if style.breaks else 'INTERPOLATED' }}" classificationMode="1" clip="0" minimumValue="{{ low }}" maximumValue="{{ high }}">
        {# Without its source ramp, QGIS replaces the colours when the style dialog is opened. #}
        <colorramp type="gradient" name="[source]">
          <prop k="color1" v="{{ style.colours[0]|rgba }}"/>
          <prop k="color2" v="{{ style.colours[-1]|rgba }}"/>
          <prop k="stops" v="{% for share, colour in style.stops[1:-1] %}{{ '%.4g' % share }};{{ colour|rgba }}{{ '' if loop.last else ':' }}{% endfor %}"/>
        </colorramp>
        {% if style.breaks %}
        {% for most in style.breaks + ("inf",) %}
        <item value="{{ most }}" color="{{ style.colours[loop.index0] }}" alpha="255" label="{{ style.labels[loop.index0] }}"/>
        {% endfor %}
        {% else %}
        {% for share, colour in style.stops %}
        {% set value = style.low + share * (style.high - style.low) %}
        <item value="{{ '%.9g' % value }}" color="{{ colour }}" alpha="255" label="{{ '%.4g' % value }}"/>
        {% endfor %}
        {% endif %}
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
  {% endif %}
</pipe>
{% endmacro %}
