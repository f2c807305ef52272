title: FMI
recognise: '^\W*(Observation station\W+Year|Havaintoasema\W+Vuosi|Year\W+m\W+d\W+Time|Vuosi\W+Kk\W+Pv)\b'
columns:
  name: [Observation station, Havaintoasema]
  year: [Year, Vuosi]
  month: [Month, m, Kuukausi, Kk]
  day: [Day, d, Päivä, Pv]
  hour: [Time, Aika, Klo]
  ghi: [Global radiation*, Kokonaissäteily*]
  dhi: [Diffuse radiation*, Hajasäteily*]
  dni: [Direct solar radiation*, Suora* säteily*]
missing: '-'  # in a gap, also for the station's name
products:
  daily:
    columns: {ghi: [Global radiation mean, Kokonaissäteily* keskiarvo]}
    timezone: {'\bUTC\b': UTC, 'Year|Vuosi': '+02:00'}
    stamp: day
  minutes and hours:
    timezone: {'Local time|Paikallinen aika': Europe/Helsinki, '\bUTC\b': UTC}
    # A download that does not ask for means has one minute of each hour.
    stamp: {'mean|keskiarvo': end, '': instant}
