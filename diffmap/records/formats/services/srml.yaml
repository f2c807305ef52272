# The University of Oregon's archive. Its first line holds the station, the year, and each column's
# element number. Stamps are on the site's standard time, which the file does not name.
title: SRML
recognise: '\A\W*9\d{4}\W+(19|20)\d\d(\W+[1-9]\d{3}\W+\d)+\W*$'
columns:
  {day_of_year: '9????', hour: ['19??', '20??'], ghi: '100?', dni: '201?', dhi: '300?',
   temperature: '930?', humidity: '933?'}
flags: {column: next, reject: 99}  # missing or bad
units: W/m2
stamp: end
header: '\A{station}\t{year}\t'
