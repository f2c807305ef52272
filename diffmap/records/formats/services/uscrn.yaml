title: USCRN
recognise: '\A\W*\d{4,5}\W+(19|20)\d{6}\W|^\W*WBANNO\W+(UTC|LST)_DATE\W'
station_id: '{station:0>5}'
columns: {station: '#1', date: '#2'}
units: W/m2
timezone: UTC
stamp: end
file_name: '^CRN\w\d{4}(?:-05)?-\d{4}-{name}'
products:
  hourly:
    cells: 38
    columns: {hour: '#3', longitude: '#7', latitude: '#8', ghi: '#14', temperature: '#10', humidity: '#27'}
    flags: {column: '#15', reject: [1, 3]}  # overflow, erroneous
    step: 3600
  5 minutes:
    cells: 23
    columns: {hour: '#3', longitude: '#7', latitude: '#8', ghi: '#11', temperature: '#9', humidity: '#16', wind_speed: '#22'}
    flags: {column: '#12', reject: [1, 3]}
    step: 300
  daily:
    cells: 28
    columns: {longitude: '#4', latitude: '#5', ghi: '#11', temperature: '#9', humidity: '#18'}
    units: MJ/m2
    timezone: longitude
    stamp: day
  # Users often put the names of HEADERS.txt above the rows.
  hourly, with names:
    columns:
      {<<: &named {station: WBANNO, longitude: LONGITUDE, latitude: LATITUDE},
       date: UTC_DATE, hour: UTC_TIME, ghi: SOLARAD, temperature: T_HR_AVG, humidity: RH_HR_AVG}
    flags: {column: SOLARAD_FLAG, reject: [1, 3]}
    step: 3600
  5 minutes, with names:
    columns:
      {<<: *named, date: UTC_DATE, hour: UTC_TIME, ghi: SOLAR_RADIATION,
       temperature: AIR_TEMPERATURE, humidity: RELATIVE_HUMIDITY, wind_speed: WIND_1_5}
    flags: {column: SR_FLAG, reject: [1, 3]}
    step: 300
  daily, with names:
    columns:
      {<<: *named, date: LST_DATE, ghi: SOLARAD_DAILY, temperature: T_DAILY_AVG,
       humidity: RH_DAILY_AVG}
    units: MJ/m2
    timezone: longitude
    stamp: day
