# Open data (ogd-smn), IDAweb and the NBCN series share their parameters' names.
title: MeteoSwiss
recognise:
  - '\b(gre000|tre200|rre150|sre000|fkl010)[zhdmy]0\b'
  - '\b(reference_timestamp|station/location|stn\W+time|abbr\W+yyyymmdd)'
otherwise: has no global radiation (gre000z0, gre000h0 or gre000d0). Download it with that.
sections: '^[" ]*stn\W+time\W'  # IDAweb gives each station a header of its own
columns:
  station: [station_abbr, station/location, stn, abbr]
  time: [reference_timestamp, date, time, YYYYMMDDHHMI]
  temperature: ['tre200?0']
  dew_point: ['tde200?0']
  humidity: ['ure200?0']
  pressure: ['presta?0']
  wind_speed: ['fkl010?0', 'fve010?0']
  wind_direction: ['dkl010?0']
units: W/m2
sunshine_unit: min
timezone: UTC
stamp: end
date_order: dmy
products:
  10 minutes:
    columns: {ghi: gre000z0, dhi: ods000z0, sunshine: sre000z0}
    step: 600
  hourly:
    columns: {ghi: gre000h0, dhi: ods000h0, sunshine: sre000h0}
    step: 3600
    before:
      year: 2018
      warning: >-
        before 2018 MeteoSwiss's hours may end at minute 40, and not on the hour as they were read.
        Its 10-minute files leave no such doubt.
  daily:
    columns: {ghi: gre000d0, dhi: ods000d0, sunshine: sre000d0}
    stamp: day
station_lists:
  - recognise: 'station_coordinates_wgs84_lat'
    files: '*meta_stations.csv'
    columns:
      {station: station_abbr, name: station_name, latitude: station_coordinates_wgs84_lat,
       longitude: station_coordinates_wgs84_lon, elevation: station_height_masl}
  - recognise: 'station/location\W+WIGOS'
    files: 'liste-download-nbcn*.csv'
    columns:
      {station: station/location, name: Station, latitude: Latitude, longitude: Longitude,
       elevation: Station height*}
  - recognise: '\A\W*Sta[tz]ione?\W+Ab[bkr]+\W+WIGOS'
    files: '*messnetz-automatisch*.csv'
    columns:
      {station: [Abbr., Abk., Abr.], name: [Station, Stazione], latitude: [Latitud*, Breitengrad],
       longitude: [Longitud*, Längengrad],
       elevation: [Station height*, Stationshöhe*, Altitud* sta*]}
  - recognise: '^stn +(Name|Nom|Nome) '
    files: '*legend.txt'
    lines: '^{station} +(?P<name>\S.*?)  .*?(?P<longitude>\d+°\d+)''/ ?(?P<latitude>\d+°\d+)'' +\d+/ ?\d+ +{elevation}'
