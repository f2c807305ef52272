title: NASA POWER
recognise: 'NASA/POWER|\bYEAR\W+(MO\W+DY|DOY)\W.*ALLSKY_SFC_SW_DWN'
columns:
  {year: YEAR, month: MO, day: DY, day_of_year: DOY, hour: HR, ghi: ALLSKY_SFC_SW_DWN,
   dhi: ALLSKY_SFC_SW_DIFF, dni: ALLSKY_SFC_SW_DNI, temperature: T2M, dew_point: T2MDEW,
   humidity: RH2M, pressure: PS, wind_speed: [WS10M, WS2M], wind_direction: [WD10M, WD2M]}
units: {'ALLSKY_SFC_SW_DWN\s.*\(MJ/hr': MJ/m2}  # the legend gives the others in full
weather_units: {pressure: kPa}
modelled: true
header:
  - 'Latitude\s+{latitude}\s+Longitude\s+{longitude}'
  - '^Elevation.*=\s*{elevation} meters'
products:
  hourly:
    timezone: {'(in |_)UTC': UTC, '(in |_)LST': longitude}
    stamp: start
    step: 3600
  daily, of a region:
    recognise: 'Location:\W+Regional'
    columns: {station: LAT + LON, latitude: LAT, longitude: LON}
    timezone: &days {'(in |_)UTC': UTC, 'NASA/POWER|_LST': longitude}
    stamp: day
  daily:
    timezone: *days
    stamp: day
