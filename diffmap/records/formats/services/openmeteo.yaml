# One offset from UTC holds for a whole file, even where the zone has daylight saving.
title: Open-Meteo
recognise: 'elevation\W+utc_offset_seconds\W+timezone'
otherwise: has no GHI (shortwave_radiation). Download it with that.
whole_utc_hours: true  # in India, the value stamped 05:00 is that of 00:00 UTC
sections: '^"?(location_id\W+)?time\b'  # 15-minute, hourly and daily values each have a table
columns:
  {station: location_id, time: time, temperature: [temperature_2m, temperature_2m_mean],
   dew_point: [dew_point_2m, dewpoint_2m], humidity: [relative_humidity_2m, relativehumidity_2m],
   pressure: surface_pressure, wind_speed: [wind_speed_10m, windspeed_10m],
   wind_direction: [wind_direction_10m, winddirection_10m]}
station_id: '{file}-{station}'
modelled: true
header:
  - '^(?:(?P<station>\d+)\t)?{latitude}\t{longitude}\t(?:{elevation}|NaN)\t{utc_offset_seconds}\t[a-z]'
products:
  means:
    columns:
      {ghi: [shortwave_radiation, direct_radiation + diffuse_radiation], dhi: diffuse_radiation,
       dni: direct_normal_irradiance}
    stamp: end
  instants:
    columns:
      {ghi: shortwave_radiation_instant, dhi: diffuse_radiation_instant,
       dni: direct_normal_irradiance_instant}
    stamp: instant
  daily:
    columns: {ghi: [shortwave_radiation_sum, shortwave_radiation_sum_*]}
    stamp: day
  means of several models:  # each column ends in its model's name
    recognise: '\A(?![\s\S]*radiation_(instant|sum))'
    columns:
      {ghi: shortwave_radiation_*, dhi: diffuse_radiation_*, dni: direct_normal_irradiance_*}
    stamp: end
