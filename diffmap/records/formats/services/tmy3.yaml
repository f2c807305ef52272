# TMY3, and SolarAnywhere's dialect of it. Stamps are on the local standard time of the first line.
title: TMY3
recognise: '\A.*\n\W*Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)'
ignore_flags: true
columns:
  {date: Date, hour: Time, ghi: GHI, dhi: DHI, dni: 'DNI (W/m^2)*', temperature: Dry-bulb,
   dew_point: Dew-point, humidity: RHum, pressure: Pressure, wind_speed: Wspd, wind_direction: Wdir}
units: W/m2
stamp: end
date_order: mdy
typical_year: true
modelled: true
header:  # an id of 0 stands for none
  - '\A(?:0*|(?P<station>[^\t]+))\t(?P<name>[^\t]*)\t[^\t]*\t{utc_offset_hours}\t{latitude}\t{longitude}\t{elevation}'
