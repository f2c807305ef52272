# The klima data sets, versions 1 and 2, and TAWES. GSX is in W/m2 by 10 minutes, J/cm2 by the hour.
title: GeoSphere Austria
recognise: ['\btime\W+station\b|\bstation\W+time\b', '\b(strahl|cglo|cglo_j|gsx|glow|so_h|sonne)\b']
columns:
  {station: station, time: time, temperature: [tl, ttx, tl_mittel, t], humidity: [rf, ffx, rf_mittel, rel],
   pressure: [p, ppx, p_mittel, druckmit], wind_speed: [ff, vvx, vv_mittel, vv], wind_direction: [dd]}
timezone: UTC
stamp: end
products:
  daily:
    columns: {ghi: [cglo_j, strahl], sunshine: [so_h, sonne]}
    units: J/cm2
    timezone: '+01:00'
    stamp: day
  hourly and 10 minutes:
    columns: {ghi: [cglo, GLOW], dhi: chim, sunshine: so_h}
    units: W/m2
  10 minutes, version 1:
    recognise: '[T ]\d\d?:[1-5]0'
    columns: {ghi: GSX, dhi: HSX}
    units: W/m2
    step: 600
  hourly, version 1:
    columns: {ghi: GSX, dhi: HSX, sunshine: SUX}
    unused: {dni: SST}
    units: J/cm2
    step: 3600
station_lists:
  - recognise: 'Stationsname\W+L\S{1,2}nge'
    files: '*tation*metada*.csv'
    columns: {station: id, name: Stationsname, latitude: Breite, longitude: Länge, elevation: Höhe}
