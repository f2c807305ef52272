# The usual names of columns, months and missing values. Add a language here and nowhere else.
# Spaces part the words. Column names are compared without case, accents, spaces, brackets, units
# or fillers.

# Of several columns that could play a role, the one with the earlier name here does.
column_names:
  station: >-
    stationid stationsid stationcode stationnumber stationno stationnr stnid
    siteid sitecode idstation codestation 站號 站号 站碼 測站代碼 測站編號 区站号 站点编号
    台站号 站点代码 codigoestacion
    codigoestacao cdestacao idestacion idestacao indicativo stationsnummer
    stationskennung numposte stationabbr srcid 지점 station stn site codigo code
    estacion estacao 測站 测站 id wmo wmoid wigosid observationstation locationid
    location point numerostation 地点番号 観測所番号 지점번호 지점코드 地点
  name: >-
    stationname sitename stationsname name 站名 測站名稱 测站名称 站点名称 台站名称 名稱 名称
    nombreestacion nomeestacao nombre nome dcnome naam nom nomusuel 지점명 locationname
    place nomstation 地点名 観測所名 관측소명
  latitude: >-
    latitude lat latitud breite geobreite geogrbreite breitengrad
    geographischebreite geografischebreite vllatitude breedtegraad latitudine 緯度
    纬度 北緯 北纬 南緯 南纬 stationlatitude 위도 y
  longitude: >-
    longitude lon long lng longitud lange laenge geolaenge geolange geogrlaenge
    geogrlange langengrad laengengrad geographischelange geografischelange
    vllongitude lengtegraad longitudine 經度 经度 経度 東經 东经 西經 西经
    stationlongitude 경도 x
  elevation: >-
    elevation altitude elev alt alti altitud elevacion elevacao stationshoehe
    stationshohe hohe hoehe hoheubernn hoheunn hoheubernhn seehohe vlaltitude
    hoogte 海拔高度 观测场海拔高度 海拔 標高 高度 高程 heightabovesealevel
    elevationabovesealevel stationelevation stationheight height altura cota
    海面上の高さ 해발고도 노장해발고도 고도 z
  time: >-
    datetime timestamp time fechahora datahora datumzeit zeitstempel messdatum
    datumtijd dateheure aaaammjjhh obtime observationperiod referencetimestamp
    validtime observationtime obstime datatime 觀測時間 观测时间 日期時間 日期时间
    年月日時 時間 时间 日時 일시 zeit zeitpunkt tiempo tijd tid
    period interval epoch unixtime horodatage dateheuremesure 観測日時 관측일시 관측시각
    시간
  date: >-
    date fecha data datum yyyymmdd aaaammjj obsdate datamedicao 日期 觀測日期 年月日 日付
    観測日 날짜 일자 년월일
  year: year yr yyyy ano jahr jaar annee 年 年份 년 연도 년도
  month: month mo mes monat maand mois yearmonth yyyymm 月 月份 年月 월
  years: >-
    years nyears numberyears yearsrecord recordyears recordlength yearsdata anosinfo anosregistro
    anosdados numeroanos nombreannees anzahljahre 年数 統計年数 資料年數
  day: day dy dia tag dag jour 日 일
  day_of_year: doy dayofyear jday julianday jourjulien
  hour: >-
    hour hr hh hhmm hora horamedicao stunde uhrzeit uur heure 時 时 小時 小时 時刻 时次
    시 시각
  minute: minute min minuto minuut 分 분
  ghi: >-
    ghi global globalradiation globalirradiance globalirradiation
    globalsolarradiation globalsolarirradiance globalsolar globalrad globlrad
    glorad swd cglo glo gre000h0 glbliradamt globalsolarexposure globalirradians
    allskysfcswdwn radiacionglobal radiacionsolarglobal irradianciaglobal
    radiacaoglobal radiacaosolarglobal globalstrahlung globalestraling
    rayonnementglobal 全天空日射量 全天日射量 日射量 總輻射 总辐射 일사 solarradiation slrw
    总辐射曝辐量 总辐射辐照度 太阳总辐射
    solarirradiance shortwaveradiation radiacionsolar radiacaosolar solarrad
    radiation irradiance radiacion radiacao irradiationglobale irradianceglobale
    eclairementglobal rayonnementsolaireglobal rayonnementsolaire 水平面全天日射量
    全天日射強度 合計全天日射量 전천일사량 전천일사 수평면일사량 일사량 합계일사량 합계일사
  dhi: >-
    dhi diffuse dif difuiradamt ods000h0 diffuseradiation diffuseirradiance
    diffuseirradiation diffusesolarradiation difusa radiaciondifusa
    irradianciadifusa radiacaodifusa diffusstrahlung diffusestrahlung
    himmelsstrahlung rayonnementdiffus 漫射量 散射輻射 散射辐射
    散射辐射曝辐量 散射辐射辐照度 irradiationdiffuse irradiancediffuse eclairementdiffus
    diffus 散乱日射量 天空日射量 水平面天空日射量 산란일사량 산란일사
  dni: >-
    dni bni directnormal directnormalirradiance directnormalradiation
    directnormalirradiation beamnormal radiaciondirectanormal radiacaodiretanormal
    direktnormalstrahlung rayonnementdirectnormal irradiationdirectenormale
    irradiancedirectenormale eclairementdirectnormal 法線面直達日射量 법선면직달일사량
  sunshine: >-
    sunshine sunshineduration sunshinehours sunshinehrs sunshinehr sunshineh sunshinehday
    sunshinemin sunshineminutes sunshinepct sunshinepercent sunhours brightsunshine
    brightsunshinehours hourssunshine durationsunshine relativesunshine sonnenscheindauer
    sonnenschein sonnenstunden zonneschijnduur solskenstid ensoleillement dureeensoleillement
    dureedinsolation dureeinsolation brillosolar horassol heliofania insolacion insolacao
    brilhosolar eliofania guneslenmesuresi 日照時間 日照時數 日照时数 日照 일조 일조시간 합계일조시간
  temperature: >-
    temperature airtemperature tempair airtemp temp drybulb temperatura
    temperaturaar temperaturaarbulboseco temperatur lufttemperatur 氣溫 气温
    temperaturelair 気温 기온
  dew_point: >-
    dewpoint dewpointtemperature tempdew tddewpoint puntorocio
    temperaturapontoorvalho taupunkt 露點溫度 pointrosee 露点温度 이슬점온도
  humidity: >-
    relativehumidity humidity rh rhum humedad humedadrelativa umidade
    umidaderelativa umidaderelativaar luftfeuchte relativefeuchte 相對溼度 相對濕度 相对湿度
    humidite humiditerelative 相対湿度 湿度 습도 상대습도
  pressure: >-
    stationpressure stnpres airpressure pressure barometricpressure presion
    pressao pressaoatmosfericaaonivelestacao luftdruck 測站氣壓 pression
    pressionstation 現地気圧 현지기압
  wind_speed: >-
    windspeed ws wspd velocidadviento ventovelocidade windgeschwindigkeit 風速 风速
    vitessevent 풍속
  wind_direction: >-
    winddirection winddir wd wdir direccionviento ventodirecao windrichtung 風向 风向
    directionvent 풍향

fillers: >-
  avg mean average sum total hourly daily monthly horaria horizontal in of de del la do da e m
  y and und et masl msnm meters metres ft feet deg degrees decimal dms wgs84 c local lst
  du horaire horizontale moyen moyenne locale

# Regular expressions for the units of sunshine duration.
sunshine_units:
  0.1 h: '(0[.,]1|1/10|tenths?( of( an)?)?|dixi[eè]mes?( d.)?|d[ée]cimas?( de)?|zehntel)[ _]?(h[a-z]*|stunden?|uur)|tenths'
  h: 'h|hrs?|hours?|horas?|heures?|ore|stunden?|std|uur|saat|時間|小時|小时|시간'
  min: 'min|mins|mn|minutes?|minutos?|minuten|分|분'
  s: 's|secs?|seconds?'
  '%': '%|pct|percent(age)?'
  fraction: 'fraction|n/n|0-1'

# Labels of a row that sums up those above it.
total_words: >-
  total totals grandtotal sum suma soma summe gesamt mean average annual anual 合計 總計 合计 平均
  全年

# In the header of a coordinate. O is east or west, by the language.
side_words:
  N: n north norte nord 北緯 北纬
  S: s south sur sul sud sued 南緯 南纬
  E: e east este leste ost 東經 东经
  W: w west oeste ouest 西經 西经
  O: o

zone_words: utc gmt ut

# Hours ahead of UTC. In capitals only. Those that name several zones, such as CST and IST, are
# left out.
zone_hours:
  CET: 1
  MEZ: 1
  EET: 2
  SAST: 2
  JST: 9
  KST: 9
  AWST: 8
  ACST: 9.5
  AEST: 10
  NZST: 12
  HST: -10
  AKST: -9
  PST: -8
  MST: -7
  EST: -5

# Labels of facts above a header.
zone_labels: >-
  timezone tz utcoffset timereference timebase timestandard zeitzone zeitbasis fuseauhoraire
  zonahoraria husohorario fusohorario tijdzone 时区 時區 タイムゾーン 시간대
unit_labels: unit units einheit unite unites unidad unidades unidade eenheid 单位 單位 単位 단위

# Regular expressions for parts of names that hint at a role without settling it.
hints:
  ghi: 'ghi|glo|glb|sol|rad|(?-i:sw|Sw|SW)|strahl|ray|irr|pyr|日射|輻射|辐射|일사'
  dhi: 'dhi|dif|散射|散乱|漫射|산란'
  dni: 'dni|bni|dire[ck]?t|beam|(?<![a-z])dir(?![a-z])|直達|直射|직달'

stamp_words:
  start: start starting begin beginning inicio beginn anfang debut
  middle: middle mid midpoint centre center
  end: end ending fin fim ende
  instant: instant instantaneous

month_prefixes:
  - jan ene gen oca sty янв
  - feb fev peb sub lut фев
  - mar mrz mrt maa mae мар
  - apr abr avr nis kwi апр
  - may mai mei mag maj маи мая
  - jun juin giu haz cze июн
  - jul juil lug tem lip июл
  - aug ago aou agu agt ags sie авг
  - sep set eyl wrz сен
  - oct okt out ott eki paz окт
  - nov nop kas lis ноя
  - dec dez dic des ara gru дек

# Words in the header of a monthly table: periods, and the names of the columns that
# hold each row's label, unit and value.
monthly_words:
  month: month mes mois monat maand mese
  period: per day d dia jour tag month mes mois monat mean monthly daily total
  label: >-
    parameter param variable element quantity parametro elemento parametre variavel kenngroesse
    要素
  unit: unit units einheit unite unidad unidade
  value: value valor valeur wert waarde valore

# In the header of a column with the years of a long-term mean, or with the first or the last.
span_words:
  whole: period periodo periode zeitraum span years 統計期間
  first: start begin first from since inicio inicial desde debut beginn von
  last: end last to until fin fim final hasta ende bis

# Regular expressions for a title, a row's label or a file's name, without case and accents.
# `other` is radiation that is none of these.
quantity_hints:
  ghi: '\bghi\b|\bglobal|radia[ctz]|strahlung|rayonnement|straling|radyasyon|日射|輻射|辐射|일사'
  dhi: '\bdhi\b|\bdif+us|散射|散乱'
  dni: '\bdni\b|dire[ck]?t\w* ?normal'
  sunshine: >-
    sunshine|\bsun h|brillo|insolac|heliof|ensoleil|sonnensch|zonnesch|soleggi|guneslen|horas de sol|日照|일조
  other: >-
    clear|\bnet\b|\buv|long ?wave|tilt|inclin|reflec|extrater|\bpeak|\bpico|\b(max|std|sd|anomal)|\bbeam|dire[ck]?t(?!\w* ?normal)

missing_words: >-
  na n/a #n/a #na nan -nan null none nil nd n.d. n.a. n/d s/d k.a. missing m mq x / // /// ? * **
  *** - -- --- ---- – — . .. ... … <na> inf -inf #value! #div/0!

# Letters that are common in the names of stations. They tell the East Asian code pages apart.
place_name_letters:
  chinese: >-
    北京上海天津重南西中山江河湖川州安平城市台新大小高林口水田金花竹宜基隆桃苗栗彰化投嘉屏澎
    玉阿里日月潭淡板鞍部子成功武春永康梧港岸太原石家呼和浩特沈哈合肥福昌青沙深圳都昆明拉夏木
    徐常通波德吉佳斯延同包巴格喀什伊吐番敦煌酒泉民勤固侯封信岳桂柳汕三白黑峨眉元洛襄池光清松
    梅坪溪布克若羌且末那曲甘孜理塘漠富蒙自思茅雄古站庄淮泰
  simplified: >-
    东门广阳长庆兴宁汉济郑岛连滨尔贵萨兰银乌鲁齐厦苏无锡温烟龙凤丽云湾园义莲头县区乡镇杭腾冲
    张阴马华远绵泸赣辽额纳勒库边气观测
  traditional: >-
    東門廣陽長慶興寧漢濟鄭島連濱爾貴蘭銀烏蘇無溫龍鳳麗雲灣園義蓮頭縣區鄉鎮馬華臺橋嶼恆棲澳彭
    氣觀測
  japanese: >-
    東京大阪札幌仙台福岡名古屋横浜広島那覇鹿児長崎熊本宮分佐賀高松山知徳神戸奈良都津静甲府野
    富金沢井新潟前橋宇水銚子秋田盛青森形函館旭川稚内網走根室帯蘭彦江下関石垣父鳥南北西瀬岐阜
    和歌取つくば
  korean: >-
    서울부산대구인천광주전수원춘강릉청제포항목여안동창진군속초철백령도영월충태관추풍흑완고귀
    성거남해통양평이홍보은금임실정읍장흥봉화문경덕의미합밀북파세종김순함

# The spellings in NSRDB and SAM files: of the facts in line 1, and of the columns in line 3.
sam_facts:
  station: [Location ID]
  name: [City]
  latitude: [Latitude, lat]
  longitude: [Longitude, lon, long, lng]
  elevation: [Elevation, elev, el]
  zone: [Time Zone, timezone, tz]
  local_zone: [Local Time Zone]
sam_columns:
  year: [year]
  month: [month]
  day: [day]
  hour: [hour]
  minute: [minute]
  ghi: [GHI, gh, global, global horizontal*]
  dhi: [DHI, df, diffuse, diffuse horizontal*]
  dni: [DNI, dn, beam, direct normal*]
  temperature: [Temperature, Tdry, dry bulb*]
  dew_point: [Dew Point, Tdew]
  humidity: [Relative Humidity, RH]
  pressure: [Pressure, Pres]
  wind_speed: [Wind Speed, Wspd]
  wind_direction: [Wind Direction, Wdir]
