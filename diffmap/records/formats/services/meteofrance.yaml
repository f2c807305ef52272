title: Météo-France
recognise: '^\W*(NUM_POSTE\W+NOM_USUEL|POSTE\W+DATE\b|numer_sta\W+(id_omm\W+)?date\b|.*\bgeo_id_insee\b)'
otherwise: has no global radiation (GLO, GLOT or ray_glo01), and no sunshine.
columns:
  {station: [NUM_POSTE, POSTE], name: NOM_USUEL, latitude: LAT, longitude: LON, elevation: ALTI}
station_id: '{station:0>8}'
units: J/cm2
sunshine_unit: min
flags: {column: 'Q{}', reject: 2}  # doubtful
timezone: UTC
stamp: end
products:
  hourly:
    columns:
      {time: [AAAAMMJJHH, DATE], ghi: GLO, dhi: DIF, dni: DIR, sunshine: INS, temperature: T,
       dew_point: TD, humidity: U, pressure: PSTAT, wind_speed: FF, wind_direction: DD}
    step: 3600
    timezone: {'^(?!9[78])\d{7,8}\t': UTC}  # stations overseas keep their local time
  daily:
    columns:
      {date: [AAAAMMJJ, DATE], ghi: GLOT, dhi: DIFT, dni: DIRT, sunshine: INST,
       temperature: TM, humidity: UM, wind_speed: FFM}
    stamp: day
  RADOME:
    columns:
      {station: numer_sta, time: date, ghi: ray_glo01, sunshine: insolh, temperature: t,
       dew_point: td, humidity: u, pressure: pres, wind_speed: ff, wind_direction: dd}
    units: J/m2
    weather_units: &si {temperature: K, dew_point: K, pressure: Pa}
    step: 3600
    footer: EOF
  observations API:  # hourly, or by 6 minutes
    columns:
      {station: geo_id_insee, time: validity_time, ghi: ray_glo01, sunshine: insolh,
       temperature: t, dew_point: td, humidity: u, pressure: pres, wind_speed: ff, wind_direction: dd}
    units: J/m2
    weather_units: *si
station_lists:
  - recognise: '^\W*Num\S{1,2}ro\W+Nom\W+Latitude'
    files: '*stations.csv'
    columns:
      {station: Num*ro, name: Nom, latitude: Latitude, longitude: Longitude, elevation: Altitude}
  - recognise: '^\W*Id_station\W+Id_omm'
    files: '*stations.csv'
    columns:
      {station: Id_station, name: Nom_usuel, latitude: Latitude, longitude: Longitude,
       elevation: Altitude}
