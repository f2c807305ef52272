title: the Met Office
recognise: 'ob_end_time|midas-open'
otherwise: has no global radiation (glbl_irad_amt). MIDAS gives it in uk-radiation-obs.
footer: end data
columns: {station: src_id, time: ob_end_time, ghi: glbl_irad_amt, dhi: difu_irad_amt, dni: direct_irad}
units: kJ/m2
# Of a flag's digits MESQL, the status S is 1 for a suspect reading and 4 for an unreliable estimate.
flags: {column: '{}_q', reject: ['*1??', '*4??']}
timezone: UTC
stamp: end
date_order: dmy
header:
  - '^observation_station\tG\t{name}'
  - '^location\tG\t{latitude}\t{longitude}'
  - '^height\tG\t{elevation}'
products:
  hourly:
    rows: {ob_hour_count: 1}
    step: 3600
  daily:  # stamped 23:59; in a file that also has hours, only those are read
    rows: {ob_hour_count: 24}
    step: 86400
    shift: 60
station_lists:
  - recognise: 'src_id\W+station_name\W+station_file_name'
    files: '*station-metadata.csv'
    columns:
      {station: src_id, name: station_name, latitude: station_latitude,
       longitude: station_longitude, elevation: station_elevation}
