title: DWD
recognise: ['MESS_DATUM', 'FG_LBERG|GS_10|FG_STRAHL|SD_SO|\bSDK\b']
ignore_flags: true
columns: {station: STATIONS_ID, time: MESS_DATUM}
station_id: '{station:0>5}'
units: J/cm2
timezone: UTC
stamp: end
products:
  hourly:  # hours of true solar time, whose stamps drift and are cut down to the minute
    columns: {ghi: FG_LBERG, dhi: FD_LBERG, sunshine: SD_LBERG}
    sunshine_unit: min
    step: 3600
    shift: 30
  10 minutes:
    columns: {ghi: GS_10, dhi: DS_10, sunshine: SD_10}
    step: 600
    before: {year: 2000, shift: -3600}  # on Central European Time
  daily:
    columns: {ghi: FG_STRAHL, dhi: FD_STRAHL, sunshine: [SD_STRAHL, SDK]}
    stamp: day
  hourly sunshine:
    columns: {sunshine: SD_SO}
    sunshine_unit: min
    step: 3600
station_lists:
  - recognise: 'Stationshoehe geoBreite'
    files: '*Beschreibung_Stationen*.txt'
    lines: '^(?P<station>\d{5}) +\d{8} +\d{8} +{elevation} +{latitude} +{longitude} +(?P<name>\S.*?)  '
  - recognise: 'Stationshoehe;Geogr.Breite'
    files: 'Metadaten_Geographie*.txt'
    lines: '^ *{station}\t *{elevation}\t *{latitude}\t *{longitude}\t.*\t(?P<name>.*?) *$'
