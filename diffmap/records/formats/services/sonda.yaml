title: SONDA
recognise: '\A\W*\d+\W+(19|20)\d\d\W+\d{1,3}\W|\bglo_avg\b'
units: W/m2
missing: [3333, -5555, N/S]
timezone: UTC
stamp: start
file_name: '^(?P<station>[A-Z]{3})(\d{4}ED|_\d{4})'
products:
  with a header:
    columns:
      {station: acronym, time: [timestamp, datetm], year: year, day_of_year: [day, jday], minute: min,
       ghi: glo_avg, dhi: [dif_avg, diff_avg], dni: dir_avg, temperature: tp_sfc, humidity: humid,
       pressure: press, wind_speed: ws_10m, wind_direction: wd_10m}
    header: '^\w+\t{name}\tlat: ?{latitude}\tlon: ?{longitude}(?:\talt: ?{elevation})?'
    flags: {column: '{}_dqc', reject: '*2*'}  # a digit for each test, 2 where it failed
  without a header:
    # A logger's own rows can have this shape, and the files of flags (DQC) do.
    recognise: &own ['\bN/[SA]\b|^[A-Z]{3}\d{4}ED[^\n]*\Z', '^(?![^\n]*DQC)[^\n]+\Z']
    cells: 16
    columns:
      {year: '#2', day_of_year: '#3', minute: '#4', ghi: '#5', dni: '#6', dhi: '#7',
       temperature: '#11', humidity: '#12', pressure: '#13', wind_speed: '#15', wind_direction: '#16'}
  without a header, with dates:
    recognise: *own
    cells: 17
    columns:
      {time: '#4', ghi: '#6', dni: '#7', dhi: '#8', temperature: '#12', humidity: '#13',
       pressure: '#14', wind_speed: '#16', wind_direction: '#17'}
