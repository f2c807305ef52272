# ASOS downloads from the Open MET Data Portal and its API. Minutes accumulate over the day, and are
# not read.
title: KMA
recognise: '^\W*지점\W+(지점명\W+)?일시|\bstnId\b'
columns: {station: 지점, name: 지점명, time: 일시}
units: MJ/m2
flags: {column: '{} QC플래그', reject: [1, 9]}  # in error, missing
timezone: '+09:00'
products:
  hourly:
    columns:
      {ghi: 일사(MJ/m2), sunshine: 일조, temperature: 기온, dew_point: 이슬점온도, humidity: 습도,
       pressure: 현지기압, wind_speed: 풍속, wind_direction: 풍향}
    stamp: end
    step: 3600
  daily:
    columns:
      {ghi: [합계 일사*, 합계일사*], sunshine: [합계 일조*, 합계일조*], temperature: 평균기온,
       humidity: 평균 상대습도, pressure: 평균 현지기압, wind_speed: 평균 풍속}
    stamp: day
  hourly, from the API:
    columns:
      {<<: &api {station: stnId, name: stnNm, time: tm}, ghi: icsr, sunshine: ss, temperature: ta,
       dew_point: td, humidity: hm, pressure: pa, wind_speed: ws, wind_direction: wd}
    flags: {column: '{}Qcflg', reject: [1, 9]}
    stamp: end
    step: 3600
  daily, from the API:
    columns:
      {<<: *api, ghi: sumGsr, sunshine: sumSsHr, temperature: avgTa, dew_point: avgTd,
       humidity: avgRhm, pressure: avgPa, wind_speed: avgWs}
    stamp: day
station_lists:
  - recognise: '지점\W+시작일\W+종료일'
    files: 'META_*.csv'
    columns: {station: 지점, name: 지점명, latitude: 위도, longitude: 경도, elevation: 노장해발고도, date: 시작일}
