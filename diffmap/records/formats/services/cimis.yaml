title: CIMIS
recognise: CIMIS Region
columns:
  {station: [Stn Id, Station Number], name: [Stn Name, Station Name], date: Date, hour: Hour,
   ghi: [Sol Rad, Avg Sol Rad],
   temperature: [Air Temp, Avg Air Temp], dew_point: Dew Point, humidity: [Rel Hum, Avg Rel Hum],
   wind_speed: [Wind Speed, Avg Wind Speed], wind_direction: Wind Dir}
flags: {column: next, reject: [I, M, S, R]}  # meaningless, missing, sensor out, far out of range
timezone: '-08:00'
date_order: mdy
products:
  hourly: {stamp: end, step: 3600}
  daily: {stamp: day}
