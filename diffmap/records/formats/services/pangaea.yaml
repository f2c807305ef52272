title: PANGAEA
recognise: '\A\W*/\* DATA DESCRIPTION|^\W*Date/Time\W.*\bSWD \[W/m'
columns:
  {station: Event, latitude: Latitude, longitude: Longitude, elevation: Elevation, time: Date/Time,
   ghi: SWD, dhi: DIF, dni: DIR, temperature: [T2, TTT], humidity: RH, pressure: PoPoPoPo}
timezone: UTC
stamp: {'BSRN|Baseline Surface|SWD std dev': start}  # other projects have conventions of their own
header:
  - '^Event\(s\):\s*{station}(?: \((?P<name>[^)\n]*)\))?'
  - '\bLATITUDE: {latitude} \* LONGITUDE: {longitude}'
  - '\bELEVATION: {elevation}'
