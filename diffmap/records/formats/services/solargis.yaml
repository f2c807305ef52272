# Satellite series, which also come with ESMAP's stations. The header gives the units and the zone.
title: Solargis
recognise: ['Solargis', '^\W*Date\W+Time\W+GHI\W.*\b(flagR|SE\W+SA)\b']
columns:
  {date: Date, hour: Time, ghi: GHI, dhi: DIF, dni: DNI, temperature: TEMP, humidity: RH,
   pressure: AP, wind_speed: WS, wind_direction: WD}
usual_names: true
missing: -9
date_order: dmy
modelled: true
