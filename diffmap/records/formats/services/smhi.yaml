title: SMHI
recognise: '^\W*Stationsnamn\W+(Klimatnummer|Stationsnummer)'
otherwise: holds another parameter than Global Irradians or Solskenstid.
columns: {date: Datum, hour: Tid, ghi: Global Irradians, sunshine: Solskenstid}
sunshine_unit: s
units: W/m2
flags: {column: Kvalitet, reject: R}  # yellow is also what every aggregated or recent value gets
timezone: UTC
stamp: end
header:
  - '^Stationsnamn.*\n+{name}\t{station}'
  - '^(?=\d){since}\t[^\t\n]*\t{elevation}\t{latitude}\t{longitude}'
