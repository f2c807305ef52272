title: Met Éireann
recognise: ['^\W*Station Height:', '^\W*date\W+(ind|i[a-z]+)\W']
otherwise: has no global radiation (glorad). Met Éireann gives it in its daily files.
columns:
  {time: date, ghi: [glorad, g_rad], sunshine: sun, temperature: temp, dew_point: dewpt,
   humidity: rhum, pressure: cbl, wind_speed: wdsp}
units: J/cm2
weather_units: {wind_speed: knots}
timezone: UTC
header:
  - 'Station Name:\s*{name}'
  - 'Station Height:\s*{elevation}'
  - 'Latitude:\s*{latitude}'
  - 'Longitude:\s*{longitude}'
file_name: '^[dh]ly(?P<station>\d+)'
products:
  hourly: {step: 3600}
  daily: {stamp: day}
