# The World Bank's stations on energydata.info. Campaigns differ in their zone, which no file names.
title: ESMAP
recognise: '\bghi_(pyr|rsi|sil)|GHI\W+DNI\W+DHI\W+ModA\W+ModB'
columns:
  time: [time, Timestamp]
  ghi: [ghi_pyr, ghi_pyr_1, GHI, ghi_rsi, ghi_sil]
  dhi: [dhi, dhi_pyr, dhi_rsi]
  dni: [dni, dni_pyr, dni_rsi]
  temperature: [air_temperature, Tamb]
  humidity: [relative_humidity, RH]
  pressure: [barometric_pressure, BP]
  wind_speed: [wind_speed, WS]
  wind_direction: [wind_from_direction, WD]
units: W/m2
stamp: end
