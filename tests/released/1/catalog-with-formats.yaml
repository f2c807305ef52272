# A catalog that describes a format of its own. Its records are simulated.
format_version: 1
formats:
  hilltop:
    recognise: Hilltop mast
    columns: {time: when, ghi: pyr, dhi: shaded}
    units: MJ/m2
    timezone: +08:00
    stamp: end
    missing: [-1, n.v.]
    flags: {column: '{}_qc', reject: [2, 3]}
    header: 'Hilltop mast {station} at {latitude} {longitude}'
studies:
  mast:
    records: hilltop.csv
    sensors: calibrate
    model: pooled-2
