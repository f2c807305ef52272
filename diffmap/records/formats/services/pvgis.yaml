title: PVGIS
recognise: ['Latitude \(decimal degrees\)', '^\W*time\b.*\WG[bd]?\([hin]\)']
otherwise: holds irradiance on a tilted or tracking plane. Download it with a slope of 0.
footer: '[A-Z]'  # a legend
columns: {time: time, temperature: T2m, humidity: RH, pressure: SP, wind_speed: WS10m, wind_direction: WD10m}
units: W/m2
weather_units: {pressure: Pa}
timezone: UTC
stamp: instant
step: 3600
modelled: true
header:
  - '^Latitude.*:\s*{latitude}'
  - '^Longitude.*:\s*{longitude}'
  - '^Elevation.*:\s*{elevation}'
  - '^Irradiance Time Offset.*:\s*{shift_hours}'
products:
  typical year:
    columns: {ghi: G(h), dhi: Gd(h), dni: Gb(n)}
    typical_year: true
  hourly:
    recognise: 'Slope:[\s",;]*0 deg'
    columns: {ghi: [G(i), Gb(i) + Gd(i)], dhi: Gd(i)}
