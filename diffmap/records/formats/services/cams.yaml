title: CAMS
recognise: 'Observation period\W+TOA\W'
otherwise: holds only the clear sky of McClear. Download the all-sky series.
columns: {time: Observation period, ghi: GHI, dhi: DHI, dni: BNI}
units: Wh/m2
timezone: {'Time reference:\s*Universal': UTC, 'Time reference:\s*True solar': solar}
stamp: start
modelled: true
header:
  - '^#\s*Latitude.*:\s*{latitude}'
  - '^#\s*Longitude.*:\s*{longitude}'
  - '^#\s*Altitude.*:\s*{elevation}'
