title: CODiS
recognise: 'globl[ _]?rad'
ignore_flags: true
usual_names: true
columns:
  {ghi: Globl*Rad*, sunshine: SunShine, temperature: [Temperature, Tx],
   dew_point: [Td dew point, Td]}
units: MJ/m2
timezone: '+08:00'
stamp: end
step: 3600
file_name: &id '^(?-i:(?P<station>46\d{4}|[A-Z0-9]\d[A-Z0-9]{3}\d)(?![0-9A-Z]))'
products:
  download of a day:
    recognise: ['\A\W*(觀測時間\(hour\)|ObsTime)(?!.*\bdate\b)', '\d{4}-\d\d-\d\d[^\n]*\Z']
    columns: {hour: ObsTime}
    file_name: [*id, '(?<!\d)(?P<date>\d{4}-\d\d-\d\d)']
  download of a month:
    recognise: '\A\W*觀測時間\(day\)'
    columns: {day: ObsTime}
    file_name: [*id, '-{year}-{month}']
    stamp: day
    step: null
  hourly archive: {}
  daily archive:
    stamp: day
    step: null
