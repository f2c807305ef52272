# Each site names its own instruments; those on tilted planes or in other bands match none of these.
title: NREL MIDC
recognise: '(DATE \(MM/DD/YYYY\)|Year\W+DOY)\W+((HOUR-)?([ECMPH]ST|AKST)\b|.*\bTOT Global)'
columns:
  date: DATE
  year: Year
  day_of_year: DOY
  temperature: ['*Air Temperature [deg*', '*Dry Bulb Temp [deg*', '*Temperature @ 2m']
  humidity: ['*Rel* Humidity*', '*Tower RH']
  pressure: '*Station Pressure'
  wind_speed: '*Avg Wind Speed*'
  wind_direction: '*Avg Wind Direction*'
missing: [-7999, 7999, 6999]
date_order: mdy
products:
  minutes and hours:
    recognise: '(YYYY\)|DOY)\W+(HOUR-)?([ECMPH]|AK)ST\b'
    columns:
      hour: ['?ST', 'HOUR-?ST', AKST]
      ghi: ['*Global Horiz* [*/*]', '*Global CM* [*/*]', '*Global PSP* [*/*]', '*Global LI-200 [*/*]']
      dhi:
        ['*Diffuse Horiz* [*/*]', '*Diffuse CM* [*/*]', '*Diffuse 8-48* [*/*]',
         '*Diffuse Schenk [*/*]', '*Diffuse [*/*]']
      dni: ['*Direct Normal* [*/*]', '*Direct CH* [*/*]', '*Direct *NIP* [*/*]']
    unused: {dhi: '*Diffuse* [*/*]', dni: '*Direct* [*/*]'}
    short_header: true  # raw files keep the cells of instruments that are gone
    timezone:
      {'\bEST\b': '-05:00', '\bCST\b': '-06:00', '\bMST\b': '-07:00', '\bPST\b': '-08:00',
       '\bAKST\b': '-09:00', '\bHST\b': '-10:00'}
    stamp: end
  daily:
    columns:
      ghi: [TOT Global Horiz*, TOT Global CM*, TOT Global PSP*, TOT Global LI-200]
      dhi: [TOT Diffuse Horiz*, TOT Diffuse CM*, TOT Diffuse 8-48*, TOT Diffuse Schenk, TOT Diffuse]
      dni: [TOT Direct Normal*, TOT Direct CH*, TOT Direct *NIP*]
    unused: {dhi: TOT *Diffuse*, dni: TOT *Direct*}
    timezone: '-07:00'  # near enough for whole days from Hawaii to the east coast
    stamp: day
