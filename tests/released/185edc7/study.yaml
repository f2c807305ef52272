# Settings as used by diffmap 0.1.0. `diffmap run THIS_FILE` repeats the run.
format_version: 1
title: Simulated diffuse fraction in Taiwan
description: 'Simulated records: these maps show how diffmap works, not Taiwan''s sky'
simulated: true
records: []
monthly: null
published: null
demo_seed: 2014
format: null
units: null
timezone: null
stamp: null
column: {}
where: {}
date_order: null
encoding: null
stations:
  rows:
  - station: '466940'
    name: Keelung
    latitude: '25.1333'
    longitude: '121.7405'
    elevation: '27'
  - station: '466930'
    name: Zhuzihu
    latitude: '25.1621'
    longitude: '121.5445'
    elevation: '607'
  - station: '467571'
    name: Hsinchu
    latitude: '24.8279'
    longitude: '121.0142'
    elevation: '27'
  - station: '467770'
    name: Wuqi
    latitude: '24.2560'
    longitude: '120.5234'
    elevation: '32'
  - station: '467530'
    name: Alishan
    latitude: '23.5082'
    longitude: '120.8132'
    elevation: '2413'
  - station: '467480'
    name: Chiayi
    latitude: '23.4959'
    longitude: '120.4329'
    elevation: '27'
  - station: '467440'
    name: Kaohsiung
    latitude: '22.5660'
    longitude: '120.3157'
    elevation: '2'
  - station: '467080'
    name: Yilan
    latitude: '24.7640'
    longitude: '121.7565'
    elevation: '7'
  - station: '466990'
    name: Hualien
    latitude: '23.9751'
    longitude: '121.6133'
    elevation: '16'
  - station: '467660'
    name: Taitung
    latitude: '22.7522'
    longitude: '121.1546'
    elevation: '9'
  description: The paper's 20 stations, where they stand today
  provider: Central Weather Administration, Taiwan
lat: null
lon: null
elevation: null
years: 2006-2011
formats: {}
sensors: calibrate
model: kuo
diffuse: measured
climate: tsry
weights: ghi
method: null
form: null
points: null
dem:
- /elsewhere/valley/inputs/dem-ff267e1ce3.tif
boundary: /elsewhere/valley/inputs/boundary-2f90b97e6f.gpkg
covariate: []
horizon: true
crs: null
resolution: null
max_cells: null
layers: []
netcdf: false
full_precision: false
