title: the Bureau of Meteorology
recognise: 'Daily global solar exposure|Mean global irradiance \(over 1 minute\)'
station_id: '{station:0>6}'
products:
  daily:  # derived from satellite images
    columns:
      {station: '*station number', year: Year, month: Month, day: Day, ghi: Daily global solar exposure}
    units: MJ/m2
    timezone: '+10:00'  # near enough for whole days anywhere in Australia
    stamp: day
    modelled: true
  1 minute:  # on the state's standard time, which the file does not name
    columns:
      {station: Station Number, year: Year Month Day*, month: MM, day: DD, hour: HH24,
       minute: MI format*, ghi: Mean global irradiance*, dhi: Mean diffuse irradiance*,
       dni: Mean direct irradiance*}
    units: W/m2
    stamp: end
    step: 60
station_lists:
  - recognise: '^ *Site +Dist +Site name'
    files: 'stations.txt'
    lines: '^ *(?P<station>\d{6}) +\S+ +(?P<name>\S.*?) +\d{4} +\S+ +{latitude} +{longitude} .{14} +\S+ +(?:{elevation}|\.\.)'
