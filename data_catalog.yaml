# Studies, and the data sets that they are built from. docs/catalog.md explains every key.
# Paths are relative to this file and may use environment variables.
format_version: 1

studies:
  taiwan:
    title: Solar diffuse fraction in Taiwan
    description: The method and the 20 stations of Kuo, Chang and Chang (2014), on later records
    records: [taiwan-records-2011-2020, taiwan-records-2020-2022]
    stations: kuo-stations
    years: 2019-2021
    sensors: report  # the paper corrected no sensor
    model: kuo
    climate: tsry
    method: regression
    form: latitude+elevation
    points: taiwan-points
    dem: [taiwan-dem, taiwan-islands-dem]
    boundary: taiwan-counties

  taiwan-2002-2011:
    title: Solar diffuse fraction in Taiwan, 2002-2011
    description: The method, the 20 stations and the years of Kuo, Chang and Chang (2014)
    records: taiwan-records-2002-2011
    stations: kuo-stations
    years: 2002-2011
    sensors: report  # the paper corrected no sensor
    model: kuo
    climate: tsry
    method: regression
    form: latitude+elevation
    points: taiwan-points
    dem: [taiwan-dem, taiwan-islands-dem]
    boundary: taiwan-counties

  taiwan-2014:
    title: Solar diffuse fraction in Taiwan, as published in 2014
    description: Table 4 of Kuo, Chang and Chang (2014) as maps; needs no records
    published: kuo-2014
    points: taiwan-points
    dem: [taiwan-dem, taiwan-islands-dem]
    boundary: taiwan-counties

  netherlands:
    title: Solar diffuse fraction in the Netherlands
    records: netherlands-records
    stations: netherlands-stations
    climate: all-years  # on so even a country, each station's choice of year would be the pattern
    dem: netherlands-dem
    boundary: netherlands-provinces

  brazil:
    title: Solar diffuse fraction in Brazil
    records: brazil-records
    stations: brazil-stations
    sensors: calibrate  # many sensors read a few percent low
    climate: all-years  # five gappy years leave too few whole months to choose from
    dem: brazil-dem
    boundary: brazil-states

  saudi-arabia:
    title: Solar diffuse fraction in Saudi Arabia
    description: From measured monthly GHI, DHI and DNI
    monthly: saudi-arabia-monthly
    dem: saudi-arabia-dem
    boundary: saudi-arabia-boundary

  korea:
    title: Solar radiation in South Korea, 1991-2020
    description: Long and short records of daily GHI, and many more of sunshine, for one period
    records: korea-records
    stations: korea-stations
    years: 1991-2020
    preset: atlas
    boundary: korea-provinces

  colombia:
    title: Solar radiation in Colombia
    description: From long-term monthly GHI alone
    monthly: colombia-monthly
    preset: atlas
    boundary: colombia-boundary

datasets:
  korea-records:
    path: ${DIFFMAP_DATA}/korea/daily
    description: Daily GHI and sunshine at KMA's synoptic stations
    format: kma
    provider: Korea Meteorological Administration
    licence: the provider's terms
  korea-stations:
    path: ${DIFFMAP_DATA}/korea/META_관측지점정보.csv
    provider: Korea Meteorological Administration
    licence: the provider's terms
  korea-provinces:
    path: ${DIFFMAP_DATA}/korea/skorea-provinces-2018-topo.json
    provider: Statistics Korea (KOSTAT)
    licence: the provider's terms

  colombia-monthly:
    path: ${DIFFMAP_DATA}/colombia/radiation_data.csv
    description: Long-term monthly means of GHI
    column: {ghi: ENE}
    units: kWh/m2
    provider: IDEAM
    licence: the provider's terms
  colombia-boundary:
    path: ${DIFFMAP_DATA}/colombia/colombia.json

  netherlands-records:
    path: ${DIFFMAP_DATA}/netherlands/records
    description: Hourly KNMI records
    format: knmi
    provider: KNMI
    licence: the provider's terms
  netherlands-stations:
    path: ${DIFFMAP_DATA}/netherlands/stations.csv
    provider: KNMI
    licence: the provider's terms
  netherlands-dem:
    path: ${DIFFMAP_DATA}/netherlands/dem.tif
    provider: CGIAR-CSI SRTM
    licence: non-commercial use
  netherlands-provinces:
    path: ${DIFFMAP_DATA}/netherlands/provinces.geojson

  brazil-records:
    path: ${DIFFMAP_DATA}/brazil/ghi_wide.csv.gz
    description: Hourly records of INMET's automatic stations
    units: kJ/m2
    timezone: UTC
    stamp: end
    provider: INMET
    licence: the provider's terms
  brazil-stations:
    path: ${DIFFMAP_DATA}/brazil/stations.csv
    provider: INMET
    licence: the provider's terms
  brazil-dem:
    path: ${DIFFMAP_DATA}/brazil/dem_5arcmin.tif
    description: Terrain at 9 km
  brazil-states:
    path: ${DIFFMAP_DATA}/brazil/states.geojson

  saudi-arabia-monthly:
    path: ${DIFFMAP_DATA}/saudi_arabia/monthly.csv
    description: Measured monthly means of GHI, DHI and DNI
    units: Wh/m2
    date_order: dmy
    provider: K.A.CARE
    licence: the provider's terms
  saudi-arabia-dem:
    path: ${DIFFMAP_DATA}/saudi_arabia/dem.tif
    provider: NOAA GLOBE
    licence: the provider's terms
  saudi-arabia-boundary:
    path: ${DIFFMAP_DATA}/saudi_arabia/boundary.shp
    provider: Global Map, © ISCGM and General Commission for Survey
    licence: the provider's terms

  kuo-stations:
    description: The paper's 20 stations, where they stand today
    provider: Central Weather Administration, Taiwan
    rows:
      - {station: "466940", name: Keelung, latitude: 25.1333, longitude: 121.7405, elevation: 27}
      - {station: "466910", name: Anbu, latitude: 25.1826, longitude: 121.5297, elevation: 838}
      - {station: "466930", name: Zhuzihu, latitude: 25.1621, longitude: 121.5445, elevation: 607}
      - {station: "466920", name: Taipei, latitude: 25.0377, longitude: 121.5149, elevation: 5}
      - {station: "467571", name: Hsinchu, latitude: 24.8279, longitude: 121.0142, elevation: 27}
      - {station: "467490", name: Taichung, latitude: 24.1457, longitude: 120.6841, elevation: 84}
      - {station: "467770", name: Wuqi, latitude: 24.2560, longitude: 120.5234, elevation: 32}
      - {station: "467650", name: Sun Moon Lake, latitude: 23.8813, longitude: 120.9081, elevation: 1018}
      - {station: "467530", name: Alishan, latitude: 23.5082, longitude: 120.8132, elevation: 2413}
      - {station: "467550", name: Yushan, latitude: 23.4876, longitude: 120.9595, elevation: 3845}
      - {station: "467480", name: Chiayi, latitude: 23.4959, longitude: 120.4329, elevation: 27}
      - {station: "467420", name: Yongkang, latitude: 23.0384, longitude: 120.2367, elevation: 8}
      - {station: "467440", name: Kaohsiung, latitude: 22.5660, longitude: 120.3157, elevation: 2}
      - {station: "467590", name: Hengchun, latitude: 22.0039, longitude: 120.7463, elevation: 22}
      - {station: "467080", name: Yilan, latitude: 24.7640, longitude: 121.7565, elevation: 7}
      - {station: "467060", name: Su-ao, latitude: 24.5967, longitude: 121.8574, elevation: 25}
      - {station: "466990", name: Hualien, latitude: 23.9751, longitude: 121.6133, elevation: 16}
      - {station: "467610", name: Chenggong, latitude: 23.0975, longitude: 121.3734, elevation: 34}
      - {station: "467660", name: Taitung, latitude: 22.7522, longitude: 121.1546, elevation: 9}
      - {station: "467540", name: Dawu, latitude: 22.3557, longitude: 120.9038, elevation: 8}
  taiwan-stations:
    path: ${DIFFMAP_DATA}/taiwan/stations.csv
    description: The whole network, for `--stations taiwan-stations`
    provider: Central Weather Administration, Taiwan
    licence: the provider's terms
    url: https://raw.githubusercontent.com/siang-chang/aidea-solar-energy-surplux/a013d61f8ee65a4c1c3ad6c3344fff0f87e6126d/src/data/central-weather-bureau%28observation%29/meta.csv
    sha256: e010da75fd80cb837f26fc05414206e6faea35244da89d951db0ceddd613fb91
  taiwan-points:
    path: ${DIFFMAP_DATA}/taiwan/points.csv
    description: 561 stations of 2018, in place of the paper's 579 mapping points
    provider: Central Weather Administration, Taiwan
    licence: the provider's terms
    url: https://raw.githubusercontent.com/signxer/HistoricalWeatherTW/76dd94add2d5ab615fcc46a9b4705116eb93cb73/station.csv
    sha256: cfecd92fc99cba5ecfce17eb778f41794d303d4e442f30a18da41bfc00414768
  taiwan-dem:
    path: ${DIFFMAP_DATA}/taiwan/dem_121.tif
    description: Terrain of the main island at 1 km
    provider: Chen, Lo, Tsai and Chang 2020
    licence: CC BY 4.0
    url: https://raw.githubusercontent.com/WanJyunChen/Taiwan_environmental_dataset/1ec912118cc672432ecfaa469235f4608fd69e6a/GeoTIFF/G1km_TWD97-121_DTM_.zip
    sha256: dec095caf02455c445b5579e03cc816439b727b0db450239753ea61d9fe1a167
    zip_member: G1km_TWD97-121_DTM_ELE.tif
  taiwan-islands-dem:
    path: ${DIFFMAP_DATA}/taiwan/dem_119.tif
    description: Terrain of the western islands at 1 km
    provider: Chen, Lo, Tsai and Chang 2020
    licence: CC BY 4.0
    url: https://raw.githubusercontent.com/WanJyunChen/Taiwan_environmental_dataset/1ec912118cc672432ecfaa469235f4608fd69e6a/GeoTIFF/G1km_TWD97-119_DTM_.zip
    sha256: 38ff84d014b1357f61d1bb9f0280969adf71d443a870ca89c65a5d45d433b5ad
    zip_member: G1km_TWD97-119_DTM_ELE.tif
  taiwan-counties:
    path: ${DIFFMAP_DATA}/taiwan/counties.topojson
    provider: Ministry of the Interior, Taiwan
    licence: the provider's terms
    optional: true  # it has no public address, and the terrain gives the coast as well
  taiwan-records-2002-2011:
    path: ${DIFFMAP_DATA}/taiwan/records/2002-2011
    description: Hourly CODiS records, 2002-2011
    format: codis
    provider: Central Weather Administration, Taiwan
    licence: the provider's terms
    url: https://raw.githubusercontent.com/Raingel/historical_weather/8e677a5230e6c28438708b21a6834c61311b6d44/data/
    files:
      - file: "{station}/{station}_{year}.csv"
        url: "{station}/{station}_{year}.csv"
        optional: true  # not every station need have every year
        each:
          year: 2002..2011
          station: [
            "466940", "466910", "466930", "466920", "467571", "467490", "467770",
            "467650", "467530", "467550", "467480", "467420", "467440", "467590",
            "467080", "467060", "466990", "467610", "467660", "467540",
          ]
  taiwan-records-2011-2020:
    path: ${DIFFMAP_DATA}/taiwan/records/2011-2020
    description: Hourly CODiS records, 2011-2020
    format: codis
    provider: Central Weather Administration, Taiwan
    licence: the provider's terms
    url: https://raw.githubusercontent.com/cayangtuu/CWB_Download/65e3abc400d90d8ce1aedb69123a526d37287bd8/Data/
    files:
      - {file: 466880_2019.csv.gz, url: "2019/466880%E6%9D%BF%E6%A9%8B%282019%29.csv", sha256: c94757176edf78e215fdffdd06dfeb7d331efa5ffe5f9775725926562866a834}
      - {file: 466880_2020.csv.gz, url: "2020/466880%E6%9D%BF%E6%A9%8B%282020%29.csv", sha256: 4582758814e0f2077e648290d394ccb9e8dd1e6c834fd90dfedaff38448dc77c}
      - {file: 466900_2019.csv.gz, url: "2019/466900%E6%B7%A1%E6%B0%B4%282019%29.csv", sha256: 60aa5a760738e96b3dd76b843880855f588c012bc6b7d2f6753583d757a7aa1e}
      - {file: 466900_2020.csv.gz, url: "2020/466900%E6%B7%A1%E6%B0%B4%282020%29.csv", sha256: f567fad5fa6bfed4e3e3f2e5ebb77ffdbcd39810db41862131b6f789a8cdad00}
      - {file: 466910_2019.csv.gz, url: "2019/466910%E9%9E%8D%E9%83%A8%282019%29.csv", sha256: c1201718f3e05953cca92eb0cddb85c32b4b687b39b51b6e4cb3a782e75d62c7}
      - {file: 466910_2020.csv.gz, url: "2020/466910%E9%9E%8D%E9%83%A8%282020%29.csv", sha256: 3f9ef0218c829d3f7045105e977cd00ae3f514babc9a88db69987db6b122261a}
      - {file: 466920_2019.csv.gz, url: "2019/466920%E5%8F%B0%E5%8C%97%282019%29.csv", sha256: fa1fe0e31f2b9300c869a768ae966fa560069e945c18b0f12fe94387a3f2963b}
      - {file: 466920_2020.csv.gz, url: "2020/466920%E5%8F%B0%E5%8C%97%282020%29.csv", sha256: d4e6dec899d6bb6f8db9f48c6528dc712f07496389dc58924b9eb0738e143b05}
      - {file: 466930_2019.csv.gz, url: "2019/466930%E7%AB%B9%E5%AD%90%E6%B9%96%282019%29.csv", sha256: 2b87635fa2a84afa5c9cb309a5e924c05bf3ca6aa3861f3bc747f276a8b66a1c}
      - {file: 466930_2020.csv.gz, url: "2020/466930%E7%AB%B9%E5%AD%90%E6%B9%96%282020%29.csv", sha256: 7d0bd60c7277063cf0cb92dde84b66b8472551205693cd1544ed78cf11305ec9}
      - {file: 466940_2019.csv.gz, url: "2019/466940%E5%9F%BA%E9%9A%86%282019%29.csv", sha256: e6917181c0d8f41763b6ee2b0bf6772bfb41f492be17667e5d03bbf12e83330b}
      - {file: 466940_2020.csv.gz, url: "2020/466940%E5%9F%BA%E9%9A%86%282020%29.csv", sha256: 7f8bb91f88a5f67a7ea171b68cd9ea94eba0d7dbc0a202aed3f8f32e478cca50}
      - {file: 466950_2019.csv.gz, url: "2019/466950%E5%BD%AD%E4%BD%B3%E5%B6%BC%282019%29.csv", sha256: 76ba659661c87bd621611d25bce5b13c108dbf0be63f79ddad19c3060600b085}
      - {file: 466950_2020.csv.gz, url: "2020/466950%E5%BD%AD%E4%BD%B3%E5%B6%BC%282020%29.csv", sha256: 0a13b1f021dc761055d8fcbdfd2a8c9dadeb7587d96a5db6979b71d0661c8e6c}
      - {file: 466990_2019.csv.gz, url: "2019/466990%E8%8A%B1%E8%93%AE%282019%29.csv", sha256: 6888135c85a89ff9f604a8b774f28e8d652a5b124f52df98a91d0e274306b92c}
      - {file: 466990_2020.csv.gz, url: "2020/466990%E8%8A%B1%E8%93%AE%282020%29.csv", sha256: 7555c258bbc6ee97923632f6687902b3f6ae63dc69ce134027c615d6e33fb163}
      - {file: 467050_2019.csv.gz, url: "2019/467050%E6%96%B0%E5%B1%8B%282019%29.csv", sha256: 7f59c48fcba89009b26759bc5fb0fbbe8659f5b29b1ddb0ae770cd3b442ff0f5}
      - {file: 467050_2020.csv.gz, url: "2020/467050%E6%96%B0%E5%B1%8B%282020%29.csv", sha256: 0dab63962a00de5f0869bb926ab5bc1487393dc5cbfc433de7b10e42e163b6b3}
      - {file: 467060_2019.csv.gz, url: "2019/467060%E8%98%87%E6%BE%B3%282019%29.csv", sha256: 7de6486cb702c0b8a4df7849d12584cb8d4489c4a97667050aa8580d622a8c35}
      - {file: 467060_2020.csv.gz, url: "2020/467060%E8%98%87%E6%BE%B3%282020%29.csv", sha256: 330fb172c27ce6710b2d5035176b1eb6e8145b91071837762ef9a0117b83e9b0}
      - {file: 467080_2019.csv.gz, url: "2019/467080%E5%AE%9C%E8%98%AD%282019%29.csv", sha256: 6da3ffefd26e87c7fc5f1d5778fdb9406611b8492e8484add152b315d01dfea1}
      - {file: 467080_2020.csv.gz, url: "2020/467080%E5%AE%9C%E8%98%AD%282020%29.csv", sha256: 36585f0253750436b4385123424021073c5ee9ee25513d451f3d77c8fdc10497}
      - {file: 467110_2019.csv.gz, url: "2019/467110%E9%87%91%E9%96%80%282019%29.csv", sha256: 494dc8fe29565e4456be4047de974849ba4e024e8b6b11a5e21c245df9591a7c}
      - {file: 467110_2020.csv.gz, url: "2020/467110%E9%87%91%E9%96%80%282020%29.csv", sha256: b291fd2bea67c46a03551a41b3f494292feb05f7eff696e604f64fca14d630d5}
      - {file: 467270_2020.csv.gz, url: "2020/467270%E7%94%B0%E4%B8%AD%282020%29.csv", sha256: 8865ee084272f7314ee290a6f07d0a06472b1a5d7256a917e36b815dfb804dce}
      - {file: 467300_2019.csv.gz, url: "2019/467300%E6%9D%B1%E5%90%89%E5%B3%B6%282019%29.csv", sha256: a5e9ba92f5a8b78753e531d1840aa06f2cd33a6405694109cfa93b48e3c05fdb}
      - {file: 467300_2020.csv.gz, url: "2020/467300%E6%9D%B1%E5%90%89%E5%B3%B6%282020%29.csv", sha256: af44096c610650a07b09646c86d13456d63123c7303ed2005f9fb5d143439feb}
      - {file: 467350_2019.csv.gz, url: "2019/467350%E6%BE%8E%E6%B9%96%282019%29.csv", sha256: 9e9c08b9813e769adfa9341b60c454c056ad0ee713c98e07e96dbfcfeca8ad80}
      - {file: 467350_2020.csv.gz, url: "2020/467350%E6%BE%8E%E6%B9%96%282020%29.csv", sha256: d35e0c3faae3ede80494f733a12dc765e752ca22f95935ef1e8bd0708ca944f0}
      - {file: 467410_2011.csv.gz, url: "2011/467410%E5%8F%B0%E5%8D%97%282011%29.csv", sha256: e85e382b1ea833bc7dc890114731057123efb53d7a3244c77c03fb8139313e40}
      - {file: 467410_2012.csv.gz, url: "2012/467410%E5%8F%B0%E5%8D%97%282012%29.csv", sha256: e4da39c5e39a9aa159808eb63d627d0c66b0653c3893564298ccea66b96e6b98}
      - {file: 467410_2013.csv.gz, url: "2013/467410%E5%8F%B0%E5%8D%97%282013%29.csv", sha256: 3e87af52c2c92aba9dbff2ffa174a4886f1d50cf57bbe2a6657be32dd6002ac3}
      - {file: 467410_2014.csv.gz, url: "2014/467410%E5%8F%B0%E5%8D%97%282014%29.csv", sha256: 720c99e37d869f8dc46429c2d43e6e12511dad1eea9b37de1d4bd515d3a1d9ec}
      - {file: 467410_2015.csv.gz, url: "2015/467410%E5%8F%B0%E5%8D%97%282015%29.csv", sha256: 50e2a75e96f212036a4d08fd2eadd66b30a7adab0f47eb51e5252dbd6fecf66c}
      - {file: 467410_2016.csv.gz, url: "2016/467410%E5%8F%B0%E5%8D%97%282016%29.csv", sha256: 111f4bf90979df430f819dc462bd88ff74c811dbfd70f18803d0532de16769ed}
      - {file: 467410_2017.csv.gz, url: "2017/467410%E5%8F%B0%E5%8D%97%282017%29.csv", sha256: 237abddfc933acb42284b2d25af20f6e842e813781cf9104adbc41976e095fbb}
      - {file: 467410_2018.csv.gz, url: "2018/467410%E5%8F%B0%E5%8D%97%282018%29.csv", sha256: 6d738f60fd57973cc233fe860345c387b6f8b9913ebc45242fc419ea58f40b95}
      - {file: 467410_2019.csv.gz, url: "2019/467410%E5%8F%B0%E5%8D%97%282019%29.csv", sha256: 2477087c8aae19e347e0ec0e6b5c54e01b8c85493925cb1dcd4cfc7863ea0de5}
      - {file: 467410_2020.csv.gz, url: "2020/467410%E5%8F%B0%E5%8D%97%282020%29.csv", sha256: 1ac1cee731e2b40412bdf714a09038df2f183e3374e34e438d669247749b2b31}
      - {file: 467420_2019.csv.gz, url: "2019/467420%E6%B0%B8%E5%BA%B7%282019%29.csv", sha256: 7243fdd83b309b200c3476337cf48c409ae904209c105f6f5939a8599c84df85}
      - {file: 467420_2020.csv.gz, url: "2020/467420%E6%B0%B8%E5%BA%B7%282020%29.csv", sha256: 5e3a88a4b3940287d90a897db49549e515eca4b3fa5734232fdb56d6392f0086}
      - {file: 467440_2019.csv.gz, url: "2019/467440%E9%AB%98%E9%9B%84%282019%29.csv", sha256: 9f988ce52fc77d6e0a1e211a2b5993079be3c38635ef5e1e0e176c9b5a33d909}
      - {file: 467440_2020.csv.gz, url: "2020/467440%E9%AB%98%E9%9B%84%282020%29.csv", sha256: 8500336d74c419cab223d404e51d0ce6472d33fd6560fe076e362a4c89731475}
      - {file: 467480_2019.csv.gz, url: "2019/467480%E5%98%89%E7%BE%A9%282019%29.csv", sha256: 5e88e07a2a527e461ebe0985fd3c3d5032151180e336434debb30590fa100895}
      - {file: 467480_2020.csv.gz, url: "2020/467480%E5%98%89%E7%BE%A9%282020%29.csv", sha256: f2ee0432bc7b92d0da26c1339ec38a21c5cc36fe20bbc2275682ee19327f3652}
      - {file: 467490_2019.csv.gz, url: "2019/467490%E5%8F%B0%E4%B8%AD%282019%29.csv", sha256: 5ed478ae4d1fc8021f07001b9d3da67144a5660471fbf25b74363a6268a426cf}
      - {file: 467490_2020.csv.gz, url: "2020/467490%E5%8F%B0%E4%B8%AD%282020%29.csv", sha256: 6134591f0b7167a04fb98f01704a6d6ca41ced88a75d7978a4f25cd0aa089e7c}
      - {file: 467530_2019.csv.gz, url: "2019/467530%E9%98%BF%E9%87%8C%E5%B1%B1%282019%29.csv", sha256: 0109131d896233d538b9768ade482834f42ba6d5103d9619c331e017130cf21c}
      - {file: 467530_2020.csv.gz, url: "2020/467530%E9%98%BF%E9%87%8C%E5%B1%B1%282020%29.csv", sha256: 2d5b2d64b1efd1c2443c17f264820cc5cbff7d898ef3b3bedb44b539efe3b391}
      - {file: 467540_2019.csv.gz, url: "2019/467540%E5%A4%A7%E6%AD%A6%282019%29.csv", sha256: 4e644a0ad627a07f24fd376551d8c964861237b9803e8c72b681b9eb114a5377}
      - {file: 467540_2020.csv.gz, url: "2020/467540%E5%A4%A7%E6%AD%A6%282020%29.csv", sha256: a82c54c838d30007e4bdb257c16bdd1f6e14556b19f98930b712d85ba488de2c}
      - {file: 467550_2019.csv.gz, url: "2019/467550%E7%8E%89%E5%B1%B1%282019%29.csv", sha256: 1bf271209936fe0e8e629fb69273cb45d1b5f4e3a69dcf5ddaab4218d4b93055}
      - {file: 467550_2020.csv.gz, url: "2020/467550%E7%8E%89%E5%B1%B1%282020%29.csv", sha256: 14eb38ad38cba35724202dcc1e8fa2b0f4432c97291da7b11b3f8f1475e59849}
      - {file: 467571_2019.csv.gz, url: "2019/467571%E6%96%B0%E7%AB%B9%282019%29.csv", sha256: 8cfbfa9ec7c2b8d9e56d42b9f8457fd638f41faaa3dc9281c42f31fc80023d64}
      - {file: 467571_2020.csv.gz, url: "2020/467571%E6%96%B0%E7%AB%B9%282020%29.csv", sha256: c99a41295d56f043aa3a754f079866c09a263cf88f6189a466adef8e7bfc9cf3}
      - {file: 467590_2019.csv.gz, url: "2019/467590%E6%81%86%E6%98%A5%282019%29.csv", sha256: e3de606fb335ed79f0cf8096842c9e2dd70c5633248204ad0eade7930d5fb61a}
      - {file: 467590_2020.csv.gz, url: "2020/467590%E6%81%86%E6%98%A5%282020%29.csv", sha256: 8ef7d4ec924827c4cc25e3dbbc3c5bed5f6d05c4b5043fc8a43d0dfa58c1c61b}
      - {file: 467610_2019.csv.gz, url: "2019/467610%E6%88%90%E5%8A%9F%282019%29.csv", sha256: 97fef4427e8a0a88097fb84a4b2f85363e3cc2f53b29100fa5647d5fd19dc0bb}
      - {file: 467610_2020.csv.gz, url: "2020/467610%E6%88%90%E5%8A%9F%282020%29.csv", sha256: 0537c06089b42f41c745c71273f7d803f0884395d1b152e1c806cc5d672ed7c9}
      - {file: 467620_2019.csv.gz, url: "2019/467620%E8%98%AD%E5%B6%BC%282019%29.csv", sha256: 948a536aa845f2f395e6893a92cf18e767428192b6087089d8e0ea702823667f}
      - {file: 467620_2020.csv.gz, url: "2020/467620%E8%98%AD%E5%B6%BC%282020%29.csv", sha256: 6e8c07f81e5323fb254f4efc10a5433ff1702938d8defbf077dd54323418b53f}
      - {file: 467650_2019.csv.gz, url: "2019/467650%E6%97%A5%E6%9C%88%E6%BD%AD%282019%29.csv", sha256: 67e7b5389664e3980aa2a1c2c7948801db1c3cbb5e9bdbf63651488d83f37279}
      - {file: 467650_2020.csv.gz, url: "2020/467650%E6%97%A5%E6%9C%88%E6%BD%AD%282020%29.csv", sha256: 64477f010c173e586ca191c9c5b2d5b65f6d7a15eded165a422d3904e2f65b70}
      - {file: 467660_2019.csv.gz, url: "2019/467660%E5%8F%B0%E6%9D%B1%282019%29.csv", sha256: c8c43d6455527dd8a304d268b2ea69287f581f475ddc4978984fdf65c0d3c6fd}
      - {file: 467660_2020.csv.gz, url: "2020/467660%E5%8F%B0%E6%9D%B1%282020%29.csv", sha256: b1b0bdfa534e8128bd61e39b320ebc4a706df6b9371b865fe6c9f6c391fdad3c}
      - {file: 467770_2011.csv.gz, url: "2011/467770%E6%A2%A7%E6%A3%B2%282011%29.csv", sha256: ad17e8a5d6b9d853d924cb1e466ac579d858230fffbb8d62cc49643d369aaa64}
      - {file: 467770_2012.csv.gz, url: "2012/467770%E6%A2%A7%E6%A3%B2%282012%29.csv", sha256: c0c2ea64f94ba9d10a0af4d894d5260dcc30b4f0c50444103cb16f2959ee596d}
      - {file: 467770_2013.csv.gz, url: "2013/467770%E6%A2%A7%E6%A3%B2%282013%29.csv", sha256: 5a5a83ae3cfa7358e248fb6abe588250f5b9b8d058799eaa405dd837229df708}
      - {file: 467770_2014.csv.gz, url: "2014/467770%E6%A2%A7%E6%A3%B2%282014%29.csv", sha256: 9707d0e69d8dac4d71603db311379c537ddfb230c70c14ae94432592a3def460}
      - {file: 467770_2015.csv.gz, url: "2015/467770%E6%A2%A7%E6%A3%B2%282015%29.csv", sha256: 34bc8a134acc3b9cce46f6ed2863bd2e9fbf0be8750f71d20fd4d4525021b36b}
      - {file: 467770_2016.csv.gz, url: "2016/467770%E6%A2%A7%E6%A3%B2%282016%29.csv", sha256: 0bdde35701d2a271740b99c5d1af2d43b498f003257f1e4926e6c4ef209bc982}
      - {file: 467770_2017.csv.gz, url: "2017/467770%E6%A2%A7%E6%A3%B2%282017%29.csv", sha256: 5fbb4b4b1260679eddfa62cec4c065996e21cf78e545a0479126ef113c6de3da}
      - {file: 467770_2018.csv.gz, url: "2018/467770%E6%A2%A7%E6%A3%B2%282018%29.csv", sha256: bb4f41eed2c41aaa3e0abd71007f46d05ed28f6201682ae3383edf6ae9f617d6}
      - {file: 467770_2019.csv.gz, url: "2019/467770%E6%A2%A7%E6%A3%B2%282019%29.csv", sha256: dfb8b1e29138f2f9daa05fe2fc55bc84a736965724256114a925a4909add49a4}
      - {file: 467770_2020.csv.gz, url: "2020/467770%E6%A2%A7%E6%A3%B2%282020%29.csv", sha256: 0c03b99782c2801ec4c86c263466218a17433d40a3520e0bbe8e07e2bf2438d0}
      - {file: 467990_2019.csv.gz, url: "2019/467990%E9%A6%AC%E7%A5%96%282019%29.csv", sha256: 023f8e48e1bbf8a77a18271a7507679dc976735c375586b9e0f02c97f18a91be}
      - {file: 467990_2020.csv.gz, url: "2020/467990%E9%A6%AC%E7%A5%96%282020%29.csv", sha256: 03374fc362237fef03699af04b5d6dfabcadf2c7f0a51923ddf9878012998e4e}
  taiwan-records-2020-2022:
    path: ${DIFFMAP_DATA}/taiwan/records/2020-2022
    description: Hourly CODiS records, 2020-2022
    format: codis
    provider: Central Weather Administration, Taiwan
    licence: the provider's terms
    url: https://raw.githubusercontent.com/siang-chang/aidea-solar-energy-surplux/a013d61f8ee65a4c1c3ad6c3344fff0f87e6126d/src/data/central-weather-bureau%28observation%29/
    files:
      - {file: 466880.csv.gz, url: "466880.csv", sha256: 511d8ec86265f1ccc3031dfc2caf92d33a59f0d21f82a5761d4dcc3064439e9d}
      - {file: 466900.csv.gz, url: "466900.csv", sha256: f3ebbbdc2090ead925837bfe5251be6274339623722d95a407a76fad9d8661a0}
      - {file: 466910.csv.gz, url: "466910.csv", sha256: f203d3b7044ae95aa6f29dcfe0d8dd302acdaa2101af7d38fdd2899863b35407}
      - {file: 466920.csv.gz, url: "466920.csv", sha256: 910d76bc28e164b40eb5d79dffe9076d5b322de3b15762ceebe9ebe0f6f6d53c}
      - {file: 466930.csv.gz, url: "466930.csv", sha256: f02eb228660571e483350331f5af426a78d337b958e8a2afc827ce78970217be}
      - {file: 466940.csv.gz, url: "466940.csv", sha256: 14d8a94af8ee9b93bdc32604f2d332cbf26624f562400a93766dc731890c0235}
      - {file: 466950.csv.gz, url: "466950.csv", sha256: 50c17d914dd2e3d36ad879e0797e39695f7af3924623f0c348b028ac77196814}
      - {file: 466990.csv.gz, url: "466990.csv", sha256: ab4a1ed1719d789014053efd74472fd6835757efb825159281d7aae8da454b64}
      - {file: 467050.csv.gz, url: "467050.csv", sha256: 04b2408aeb9b5c2b854740c159333ea5460d6a7938570b292021a8d76a3f4a89}
      - {file: 467060.csv.gz, url: "467060.csv", sha256: 31dc6f3f8ad6f6d581f29e7023440654bdf1c304d03419cec7d7395b7c1fdca2}
      - {file: 467080.csv.gz, url: "467080.csv", sha256: 6e3b1c1f5e941b9289b4cc7e34859c831ae12abff1d1bc2344bd439890d09001}
      - {file: 467110.csv.gz, url: "467110.csv", sha256: f09e7a10c1f00b758c46839da73b6a82fb449e7f715350b3ac55477d014bdf3f}
      - {file: 467270.csv.gz, url: "467270.csv", sha256: b1fd63ec3ba4c3a243a0580bc733b4970b69bfd195afd41cfa360ab4e4ee1f89}
      - {file: 467300.csv.gz, url: "467300.csv", sha256: a8ca4c5bd7663210a12b9185045961525ee6a88714d72f50ad10ab221ee41d56}
      - {file: 467350.csv.gz, url: "467350.csv", sha256: b51cc1ce0f402e37b8300a95a0be2206dd4fae7cfda9062a12cb716d316b4082}
      - {file: 467410.csv.gz, url: "467410.csv", sha256: 56b9363b44213bd265d4217be75c1d271a0ff8602427f4f7032ac16222eec894}
      - {file: 467420.csv.gz, url: "467420.csv", sha256: 71f8e31165623009597024b3e34f9fe465b225501555816b1e56e0323d90587e}
      - {file: 467440.csv.gz, url: "467440.csv", sha256: eacafcc25a144fd09b4c41e10281778458924e77da9f56b6516b45f580caf1b6}
      - {file: 467480.csv.gz, url: "467480.csv", sha256: 2bf20de14a79128ab7714bf55c9a6ddc37bf3832978bf879e9a98f9dbfceeb8d}
      - {file: 467490.csv.gz, url: "467490.csv", sha256: e35241030a76ffb6b4d1a9f56fd5a71669605e3118d4e28e400a51d0e3a781a2}
      - {file: 467530.csv.gz, url: "467530.csv", sha256: f634992a7fb398f4fadcadf7a13e4353c5e564d0fb9c75df2d3facdd21f06294}
      - {file: 467540.csv.gz, url: "467540.csv", sha256: 2e45c65c1cd77b3c4302ec5974af35f9c00f1c53911b0b9ee42aa0de20ceb918}
      - {file: 467550.csv.gz, url: "467550.csv", sha256: 72468f2c4eb2986eb31890be7ab5ce03a10cf4fa6678ab335a80e6f0d914dd13}
      - {file: 467571.csv.gz, url: "467571.csv", sha256: 5af4cb9c7f308b713b0b3aecd3ac8f777b145637aac462245267ebc276708548}
      - {file: 467590.csv.gz, url: "467590.csv", sha256: ec23afdb8d3c08011ee0136d5433f70c057dfe0950a41bb213290ac0513074e8}
      - {file: 467610.csv.gz, url: "467610.csv", sha256: c3a65d45cd5110ae2d31b6d29a2be4985d5d1a7136baa6d7aec86c3836ddd5de}
      - {file: 467620.csv.gz, url: "467620.csv", sha256: 30fc932b17878b0485a47a39d608552df9ab0bc951d5ae56cada80ae313d7d3b}
      - {file: 467650.csv.gz, url: "467650.csv", sha256: 4387f2b70c9d34afdd10ce13c5d012fe9fce28842c4d4d7f3008e01b11eccf48}
      - {file: 467660.csv.gz, url: "467660.csv", sha256: 4f28006bf94ef265fbfdddc772a6ebc7daf399a5a6e8a5b020ff75eb07112eac}
      - {file: 467770.csv.gz, url: "467770.csv", sha256: 1975afb0e6ceaa29b23f741217508b821037be2e230ecd07d087c83aab597bdd}
      - {file: 467990.csv.gz, url: "467990.csv", sha256: 0df0c2263a1594f169f9206e220aeabd133126cba4c7fd84a6bc1709e8a33862}
