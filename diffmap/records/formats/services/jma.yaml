# The download of past weather data (obsdl). A station's name stands above each of its columns.
title: JMA
recognise: 'ダウンロードした時刻|品質情報|均質番号'
otherwise: has no global radiation (全天日射量), and no sunshine. Download it with one of them.
stations_above: true
columns: {sunshine: 日照時間}
units: MJ/m2
flags: {column: '{} (品質情報)', accept: [8, 5]}  # normal, and normal but for a small gap
timezone: '+09:00'
products:
  hourly:
    columns:
      {<<: &dates {time: [年月日時, 年月日], year: 年, month: 月, day: 日, hour: 時},
       ghi: [日射量, 全天日射量], temperature: 気温, dew_point: 露点温度, humidity: 相対湿度,
       pressure: 現地気圧, wind_speed: 風速}
    stamp: end
    step: 3600
  daily:
    columns:
      {<<: *dates, ghi: &totals 合計全天日射量, temperature: 平均気温,
       humidity: 平均湿度, pressure: 平均現地気圧, wind_speed: 平均風速}
    stamp: day
  daily, with no name over the dates:
    columns: {ghi: *totals}
    stamp: day
station_lists:
  - recognise: '観測所番号,種類,観測所名'
    files: 'ame_master*.csv'
    # Of namesakes, radiation is measured at the observatory (官) that is not at an airport (航空).
    lines: '^.*?\t(?P<station>\d{5})\t(?P<preferred>官(?!.*航空))?.*?\t{name}\t.*?\t(?P<latitude>[2-4]\d\t[\d.]+)\t(?P<longitude>1\d\d\t[\d.]+)\t{elevation}'
