# The World Bank's stations on energydata.info. Campaigns differ in their zone, which no file names.
title: ESMAP
recognise: '\bghi_(pyr|rsi|sil)|GHI\W+DNI\W+DHI\W+ModA\W+ModB|JulianTime\W.*\bGHI_'
units: W/m2
stamp: end
products:
  most campaigns:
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
  HelioScale:  # Bangladesh, Lebanon and Vietnam
    columns:
      time: JulianTime
      ghi: ['GHI_ThPyra?_Wm-2_avg', 'GHI_RSI?_Wm-2_avg']
      dhi: ['DHI_ThPyra?_Wm-2_avg', 'DHI_RSI?_Wm-2_avg']
      dni: ['DNI_ThPyrh?_Wm-2_avg', 'DNI_RSI?_Wm-2_avg']
      temperature: Temp_ThHyg1_degC_avg
      humidity: RH_ThHyg1_per100_avg
      pressure: Pres_Logger1_hPa_avg
      wind_speed: WindSpeed_Anemo1_ms_avg
      wind_direction: WindDir_Wvane1_deg_avg360
    # A flag adds a power of ten for each finding. From 1e10: cleaning, shading, physical limits.
    flags: {column: '{}_flag', reject: ['???????????*', '*e+*']}
