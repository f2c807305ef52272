# FLUXNET, AmeriFlux and ICOS. Stamps are on the site's standard time, which the file does not name.
title: FLUXNET
recognise: '^\W*TIMESTAMP(_START\W+TIMESTAMP_END\b|\W.*\bSW_IN_(F|ERA)\b)'
columns:
  ghi:
    [SW_IN, 'SW_IN_?_?_?', SW_IN_F, SW_IN_F_MDS, SW_IN_PI, 'SW_IN_PI_?', SW_IN_1,
     SW_IN_2, 'SW_IN_PI_*']
  dhi: [SW_DIF, 'SW_DIF_?_?_?']
  temperature: [TA, 'TA_?_?_?', TA_F, TA_ERA]
  humidity: [RH, 'RH_?_?_?']
  pressure: [PA, 'PA_?_?_?', PA_F, PA_ERA]
  wind_speed: [WS, 'WS_?_?_?', WS_F, WS_ERA]
  wind_direction: [WD, 'WD_?_?_?']
unused: {dhi: SW_DIF*, dni: SW_DIR*}
units: W/m2
weather_units: {pressure: kPa}
header: 'Site:\s*{station}'
file_name: '(?<![a-z])(?P<station>[A-Z]{2}-\w{3})_'
products:
  half-hourly and hourly:
    recognise: &hours 'TIMESTAMP_END\W.*\n\W*\d(?!\d{7}\W)'  # weekly rows have no time of day
    columns: {time: TIMESTAMP_START}
    flags: {column: '{}_QC', accept: 0}  # the rest are filled gaps
    stamp: start
  daily:
    columns: {date: TIMESTAMP}
    flags: {column: '{}_QC', accept: [1, '0.9*']}  # the share that is measured or well filled
    stamp: day
  reanalysis:
    recognise: *hours
    columns: {time: TIMESTAMP_START, ghi: SW_IN_ERA}
    stamp: start
    modelled: true
