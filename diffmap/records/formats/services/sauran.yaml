title: SAURAN
recognise: ['^\W*TmStamp\W+RecNum\W', 'SunWM_Avg|CMP11_2SlrW|Sol_Global1_Avg|_GHI_PSP_|GHI1?_Avg\W.*DIF_Avg|DIF_Avg\W.*GHI1?_Avg']
columns:
  time: TmStamp
  ghi: [GHI_Avg, GHI1_Avg, SunWM_Avg, CMP11_2SlrW*, Sol_Global1_Avg, '*_GHI_PSP_*_Avg']
  dhi: [DIF_Avg, ShadowWM_Avg, CMP11_1SlrW*, Sol_Global2_Avg, '*_DHI_PSP_*_Avg']
  dni: [DNI_Avg, TrackerWM_Avg, CHP1SlrW*, Sol_Direct_Avg, '*_DNI_NIP_*_Avg']
  temperature: [Temp_Avg, AirTC_Avg, AirTC]
  humidity: [RH_Avg, RH]
  pressure: BP*_Avg
  wind_speed: [WS_Avg, WSpd_Avg, WS_ms_S_WVT]
  wind_direction: [WD_Avg, WDir_Avg, WindDir_D1_WVT]
units: W/m2
wrong_unit_row: true  # Stellenbosch heads its diffuse and direct kW/m^2
timezone: '+02:00'
stamp: end
date_order: dmy
header: ['Latitude:\s*{latitude}', 'Longitude:\s*{longitude}', 'Elevation:\s*{elevation}']
