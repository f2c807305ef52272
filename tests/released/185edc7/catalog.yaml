# Written by `diffmap init`. Paths are relative to this file.
format_version: 1

studies:
  simulated:
    title: "Solar diffuse fraction: simulated"
    records: records
    # dem: FILE  # elevation in metres; default: 9-km terrain
    # boundary: FILE  # the area to map; default: all land nearby
    # years: 2015-2024  # default: all
    # model: erbs  # `diffmap models` lists them
    sensors: calibrate  # undo each sensor's gain; or report, exclude or correct faults alone
    climate: all-years  # or tsry, the typical year

datasets:  # give each a provider and a licence: the report credits them
  records:  # 1 file of format table, 1 station
    path: ./simulated/hours.csv
    # with --stamp start, dawn and dusk of 4 days lie 7 minutes from the sun's.
    stamp: start
    provider:
    licence:
