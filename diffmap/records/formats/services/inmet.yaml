title: INMET
recognise: ['^\W*c[oó]digo[ _](\(wmo\)|esta[cç][aã]o)', 'radia[cç][aã]o global']
ignore_flags: true
usual_names: true
units: kJ/m2
timezone: UTC
stamp: end
step: 3600
date_order: dmy
header:
  - '^\W*c[oó]digo[ _](?:\(wmo\)|esta[cç][aã]o)\W+{station}'
  - '^\W*(?:esta\S{1,2}o|nome):\s*{name}'
  - '^\W*latitude:\s*(?P<latitude>-?\d*[.,]?\d+)'
  - '^\W*longitude:\s*{longitude}'
  - '^\W*altitude:\s*{elevation}'
