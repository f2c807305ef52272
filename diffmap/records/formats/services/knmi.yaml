title: KNMI
recognise: 'STN\W+YYYYMMDD'
otherwise: has no column Q. Download it with global radiation.
ignore_flags: true
fixed_width: true
columns: {station: STN, date: YYYYMMDD, ghi: Q, sunshine: SQ}
sunshine_unit: 0.1 h
sunshine_from_ghi: true
units: J/cm2
weather_units: {temperature: 0.1, dew_point: 0.1, pressure: 0.1, wind_speed: 0.1}
sea_level_pressure: true
timezone: UTC
header: '^#\s*(?P<station>\d{3}):?\s+{longitude}\s+{latitude}\s+{elevation}\s+{name}'
products:
  hourly:
    columns:
      {hour: [HH, H], temperature: T, dew_point: TD, humidity: U, pressure: P, wind_speed: FH,
       wind_direction: DD}
    stamp: end
    step: 3600
  daily:
    columns: {temperature: TG, humidity: UG, pressure: PG, wind_speed: FG, wind_direction: DDVEC}
    stamp: day
