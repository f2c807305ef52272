title: USCRN
recognise: '\A\W*\d{4,5}\W+(19|20)\d{6}\W'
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
