"""The usual names of columns, months and missing values. Add a language here and nowhere else.

Column names are compared without case, accents, spaces, brackets, units or FILLERS.
"""

# Of several columns that could play a role, the one with the earlier name here does.
COLUMN_NAMES = {
    "station": """
        stationid stationsid stationcode stationnumber stationno stationnr stnid
        siteid sitecode idstation codestation 站號 站号 站碼 測站代碼 測站編號 区站号 站点编号
        台站号 站点代码 codigoestacion
        codigoestacao cdestacao idestacion idestacao indicativo stationsnummer
        stationskennung numposte stationabbr srcid 지점 station stn site codigo code
        estacion estacao 測站 测站 id wmo wmoid wigosid observationstation locationid
        location point""",
    "name": """
        stationname sitename stationsname name 站名 測站名稱 测站名称 站点名称 台站名称 名稱 名称
        nombreestacion nomeestacao nombre nome dcnome naam nom nomusuel 지점명 locationname
        place""",
    "latitude": """
        latitude lat latitud breite geobreite geogrbreite breitengrad
        geographischebreite geografischebreite vllatitude breedtegraad latitudine 緯度
        纬度 北緯 北纬 南緯 南纬 stationlatitude y""",
    "longitude": """
        longitude lon long lng longitud lange laenge geolaenge geolange geogrlaenge
        geogrlange langengrad laengengrad geographischelange geografischelange
        vllongitude lengtegraad longitudine 經度 经度 経度 東經 东经 西經 西经
        stationlongitude x""",
    "elevation": """
        elevation altitude elev alt alti altitud elevacion elevacao stationshoehe
        stationshohe hohe hoehe hoheubernn hoheunn hoheubernhn seehohe vlaltitude
        hoogte 海拔高度 观测场海拔高度 海拔 標高 高度 高程 heightabovesealevel
        elevationabovesealevel stationelevation stationheight height altura cota z""",
    "time": """
        datetime timestamp time fechahora datahora datumzeit zeitstempel messdatum
        datumtijd dateheure aaaammjjhh obtime observationperiod referencetimestamp
        validtime observationtime obstime datatime 觀測時間 观测时间 日期時間 日期时间
        年月日時 時間 时间 日時 일시 zeit zeitpunkt tiempo tijd tid
        period interval epoch unixtime""",
    "date": "date fecha data datum yyyymmdd aaaammjj obsdate datamedicao 日期 觀測日期 年月日",
    "year": "year yr yyyy ano jahr jaar annee 年 年份",
    "month": "month mo mes monat maand mois yearmonth yyyymm 月 月份 年月",
    "day": "day dy dia tag dag jour 日",
    "day_of_year": "doy dayofyear jday julianday",
    "hour": """
        hour hr hh hhmm hora horamedicao stunde uhrzeit uur heure 時 时 小時 小时 時刻 时次""",
    "minute": "minute min minuto minuut 分",
    "ghi": """
        ghi global globalradiation globalirradiance globalirradiation
        globalsolarradiation globalsolarirradiance globalsolar globalrad globlrad
        glorad swd cglo glo gre000h0 glbliradamt globalsolarexposure globalirradians
        allskysfcswdwn radiacionglobal radiacionsolarglobal irradianciaglobal
        radiacaoglobal radiacaosolarglobal globalstrahlung globalestraling
        rayonnementglobal 全天空日射量 全天日射量 日射量 總輻射 总辐射 일사 solarradiation slrw
        总辐射曝辐量 总辐射辐照度 太阳总辐射
        solarirradiance shortwaveradiation radiacionsolar radiacaosolar solarrad
        radiation irradiance radiacion radiacao""",
    "dhi": """
        dhi diffuse dif difuiradamt ods000h0 diffuseradiation diffuseirradiance
        diffuseirradiation diffusesolarradiation difusa radiaciondifusa
        irradianciadifusa radiacaodifusa diffusstrahlung diffusestrahlung
        himmelsstrahlung rayonnementdiffus 漫射量 散射輻射 散射辐射
        散射辐射曝辐量 散射辐射辐照度""",
    "dni": """
        dni bni directnormal directnormalirradiance directnormalradiation
        directnormalirradiation beamnormal radiaciondirectanormal radiacaodiretanormal
        direktnormalstrahlung""",
    "temperature": """
        temperature airtemperature tempair airtemp temp drybulb temperatura
        temperaturaar temperaturaarbulboseco temperatur lufttemperatur 氣溫 气温""",
    "dew_point": """
        dewpoint dewpointtemperature tempdew tddewpoint puntorocio
        temperaturapontoorvalho taupunkt 露點溫度""",
    "humidity": """
        relativehumidity humidity rh rhum humedad humedadrelativa umidade
        umidaderelativa umidaderelativaar luftfeuchte relativefeuchte 相對溼度 相對濕度 相对湿度""",
    "pressure": """
        stationpressure stnpres airpressure pressure barometricpressure presion
        pressao pressaoatmosfericaaonivelestacao luftdruck 測站氣壓""",
    "wind_speed": """
        windspeed ws wspd velocidadviento ventovelocidade windgeschwindigkeit 風速 风速""",
    "wind_direction": """
        winddirection winddir wd wdir direccionviento ventodirecao windrichtung 風向 风向""",
}

FILLERS = """
    avg mean average sum total hourly daily monthly horaria horizontal in of de del la do da e m
    y and und et masl msnm meters metres ft feet deg degrees decimal dms wgs84 c local lst"""

TOTAL_WORDS = """
    total totals grandtotal sum suma soma summe gesamt mean average annual anual 合計 總計 合计 平均
    全年"""
# In the header of a coordinate. O is east or west, by the language.
SIDE_WORDS = {
    "N": "n north norte nord 北緯 北纬",
    "S": "s south sur sul sud sued 南緯 南纬",
    "E": "e east este leste ost 東經 东经",
    "W": "w west oeste ouest 西經 西经",
    "O": "o",
}
ZONE_WORDS = "utc gmt ut"
STAMP_WORDS = {
    "start": "start starting begin beginning inicio beginn anfang",
    "middle": "middle mid midpoint centre center",
    "end": "end ending fin fim ende",
    "instant": "instant instantaneous",
}

MONTH_PREFIXES = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt",
    "apr abr avr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic",
)

MISSING_WORDS = """
    na n/a #n/a #na nan -nan null none nil nd n.d. n.a. n/d s/d k.a. missing m mq x / // /// ? * **
    *** - -- --- ---- – — . .. ... … <na> inf -inf #value! #div/0!"""
