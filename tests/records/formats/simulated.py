"""Simulated files in the layout of each product, as (file name, text).

Those of HOURLY hold 100 and 200 W/m2 in the hours from 10:00 UTC on 13 June 2020, and half of that as
diffuse where they have any; those of FINER hold the same in two shorter steps. A third row, if there
is one, is flagged or coded as missing. Those of DAILY hold 100 and 200 W/m2 on 13 and 14 June.
"""

# ruff: noqa: E501, W291 (lines are as long as the files have them)

JMA_TOP = "ダウンロードした時刻：2024/01/01 00:00:00\n\n"
MIDAS_TOP = """Conventions,G,BADC-CSV,1
observation_station,G,camp
location,G,51.5,-1.5
height,G,74,m
data
ob_end_time,ob_hour_count,src_id,glbl_irad_amt,glbl_irad_amt_q,difu_irad_amt
"""
POWER_TOP = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Data
Dates (month/day/year): 06/13/2020 through 06/14/2020 in {}
Location: Latitude  35.5   Longitude 28.5
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 4.5 meters
ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance ({})
-END HEADER-
"""
OPEN_METEO_TOP = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.5,13.5,38.0,7200,Europe/Berlin,CEST

"""
PVGIS_TOP = """Latitude (decimal degrees):\t45.000
Longitude (decimal degrees):\t8.000
Elevation (m):\t250
Radiation database:\tPVGIS-SARAH2

Slope: 0 deg. 
Azimuth: 0 deg. 
"""
CAMS_TOP = """# Latitude (positive North, ISO 19115): 55.5
# Longitude (positive East, ISO 19115): 15.0
# Altitude (m): 39.00
# Elevation of CAMS cell (m): 28.64
# Time reference: {}
# Observation period;TOA;Clear sky GHI;GHI;BHI;DHI
"""
SMHI = """Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)
Lund Sol;53445;SMHIs stationsnät;2.0

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud;Longitud
2008-01-01 00:00:00;2015-10-16 23:59:59;30.0;55.1;13.1
2015-10-17 00:00:00;2020-12-31 23:59:59;94.0;55.2;13.2
2021-01-01 00:00:00;2024-01-01 00:00:00;10.0;55.3;13.3

Datum;Tid (UTC);Global Irradians (svenska stationer);Kvalitet;;Tidsutsnitt:
2020-06-13;11:00:00;100;G;;Kvalitetskontrollerade historiska data
2020-06-13;12:00:00;200;Y
2020-06-13;13:00:00;300;R
"""
CIMIS = "Stn Id,Stn Name,CIMIS Region,Date,{}\n"
FRANCE = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;"


def rows(template, *cells):
    """A line for each set of cells."""
    return "".join(template.format(*row) + "\n" for row in cells)


def uscrn(width, ghi_field, *cells):
    """Rows of (date and times, GHI, its flag), padded with missing values."""
    lines = [f"3047 {when} 2.6 -102.8 31.6".split() for when, _, _ in cells]
    for line, (_, ghi, flag) in zip(lines, cells, strict=True):
        line += ["-9999.0"] * (width - len(line))
        line[ghi_field - 1 : ghi_field + 1] = str(ghi), str(flag)
    return "".join(" ".join(line) + "\n" for line in lines)


HOURLY = {
    "cams solar time": (
        "a.csv",  # on that day the equation of time is 0
        CAMS_TOP.format("True solar time (TST)")
        + rows(
            "2020-06-13T{}:00:00.0/2020-06-13T{}:00:00.0;999;888;{};1;{}",
            *[(11, 12, 100, 50), (12, 13, 200, 100), (13, 14, "nan", "nan")],
        ),
    ),
    "cimis english": (
        "hourly.csv",
        CIMIS.format("Hour (PST),Sol Rad (Ly/day),qc")
        + rows("6,Davis,Valley,6/13/2020,0{}00,{},{}", (3, 206.5, " "), (4, 413, "Y"), (5, 9, "S")),
    ),
    "codis day": (
        "466920-2020-06-13.csv",
        '"觀測時間(hour)","全天空日射量(MJ/㎡)"\n"ObsTime","GloblRad"\n"19","0.36"\n"20","0.72"\n"21","X"\n',
    ),
    "esmap helioscale": (
        "a.csv",
        "# Variables:\n# JulianTime,GTI_RefCell1_Wm-2_avg,GHI_ThPyra1_Wm-2_avg,DHI_ThPyra2_Wm-2_avg,"
        "GHI_ThPyra1_Wm-2_avg_flag,DHI_ThPyra2_Wm-2_avg_flag\n"
        + rows(
            "2020-06-13 {}:00:00,9,{},{},{},{}",
            *[(12, 100, 50, 1, 1), (13, 200, 100, 1000100, 1), (14, 9, 9, 10**10, "1e+12")],
        ),
    ),
    "fluxnet with a count of samples": (
        "a.csv",
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN_N,SW_IN_1\n"
        + rows("20200613{}00,20200613{}00,60,{}", (11, 12, 100), (12, 13, 200)),
    ),
    "midc hourly totals": (
        "a.csv",
        "DATE (MM/DD/YYYY),HOUR-MST,TOT Global Horiz [kW-hr/m^2]\n"
        + rows("6/13/2020,{},{}", (4, 0.1), (5, 0.2)),
    ),
    "openmeteo of a named model": (
        "a.csv",
        f"{OPEN_METEO_TOP}time,shortwave_radiation_era5 (W/m²),diffuse_radiation_era5 (W/m²)\n"
        + rows("2020-06-13T{}:00,{},{}", (13, 100, 50), (14, 200, 100)),
    ),
    "solargis": (
        "a.csv",
        "#Solargis series\n#Time - time reference UTC+2, center of interval\n"
        "#GHI - global [Wh/m2]\n#DIF - diffuse [Wh/m2]\nDate;Time;GHI;DIF;flagR\n"
        + rows("13.06.2020;{}:30;{};{};1", (12, 100, 50), (13, 200, 100), (14, -9, -9)),
    ),
    "uscrn with names": (
        "a.csv",
        "WBANNO,UTC_DATE,UTC_TIME,LST_DATE,LST_TIME,SOLARAD,SOLARAD_FLAG,SOLARAD_MAX\n"
        + rows("3047,20200613,{}00,20200613,500,{},{},900", (11, 100, 0), (12, 200, 0), (13, 9, 3)),
    ),
    "fluxnet filled": (
        "FLX_DE-Tha_FLUXNET2015_FULLSET_HR_2020-2020_1-4.csv",
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN_POT,SW_IN_F,SW_IN_F_QC,SW_DIF\n"
        + rows(
            "20200613{}00,20200613{}00,999,{},{},{}",
            *[(11, 12, 100, 0, 50), (12, 13, 200, 0, 100), (13, 14, 300, 2, -9999)],
        ),
    ),
    "fmi english": (
        "a.csv",
        "Observation station,Year,Month,Day,Time [Local time],Global radiation mean [W/m2],"
        "Diffuse radiation mean [W/m2]\n"
        + rows("Turku,2020,6,13,{}:00,{},{}", (14, 100, 50), (15, 200, 100), (16, "-", "-")),
    ),
    "fluxnet with a blank first column": (
        "a.csv",
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN,SW_IN_PI_F_1_1_1\n"
        + rows("20200613{}00,20200613{}00,-9999,{}", (11, 12, 100), (12, 13, 200)),
    ),
    "fmi finnish, not means": (
        "a.csv",
        "Vuosi,Kk,Pv,Klo,Aikavyöhyke,Kokonaissäteily (W/m2)\n"
        + rows("2020,6,13,{}:30,UTC,{}", (10, 100), (11, 200)),
    ),
    "geosphere v1": (
        "a.csv",
        "time,station,GSX,HSX\n"
        + rows("2020-06-13T{}:00+00:00,5904,{},{}", (11, 36, 18), (12, 72, 36)),
    ),
    "geosphere v2": (
        "a.csv",
        "time,station,tl,cglo\n" + rows("2020-06-13T{}:00+00:00,105,20,{}", (11, 100), (12, 200)),
    ),
    "jma": (
        "data.csv",
        f"{JMA_TOP},,,,東京,東京,東京\n年,月,日,時,日射量(MJ/㎡),日射量(MJ/㎡),日射量(MJ/㎡)\n"
        + ",,,,,品質情報,均質番号\n"
        + rows("2020,6,13,{},{},{},1", (20, 0.36, 8), (21, 0.72, 5), (22, 1, 4)),
    ),
    "kma": (
        "OBS_ASOS_TIM.csv",
        "지점,지점명,일시,일사(MJ/m2),일사 QC플래그\n"
        + rows("108,서울,2020-06-13 {}:00,{},{}", (20, 0.36, ""), (21, 0.72, 0), (22, 1, 1)),
    ),
    "meteofrance": (
        "H_84.csv",
        f"{FRANCE}AAAAMMJJHH;T;QT;GLO;QGLO;GLO2;QGLO2;DIF;QDIF\n"
        + rows(
            "1031001;VAL;44.1;5.1;99;20200613{};20;1;{};{};5;1;{};1",
            *[(11, 36, 1, 18), (12, 72, 9, 36), (13, 99, 2, "")],
        ),
    ),
    "meteofrance api": (
        "a.csv",
        "lat;lon;geo_id_insee;reference_time;validity_time;ray_glo01\n"
        + rows(
            "44.5;-0.8;33042001;2020-06-13T{0}:10:06Z;2020-06-13T{0}:00:00Z;{1}",
            *[(12, 720000), (11, 360000)],
        ),
    ),
    "meteoswiss idaweb": (
        "order_1_data.txt",
        "\nstn;time;tre200h0\nABO;2020061311;9.5\n\nstn;time;tre200h0;gre000h0\n"
        + rows("BAS;20200613{};20.5;{}", (11, 100), (12, 200), (13, "-"))
        + "\n",
    ),
    "midas": (
        "a.csv",
        MIDAS_TOP
        + rows("2020-06-13 {}:00:00,1,838,{},{},{}", (11, 360, 6, 180), (12, 720, 1006, 360))
        + "2020-06-13 13:00:00,1,838,900,106,NA\n2020-06-13 23:59:00,24,838,9000,6,NA\nend data\n",
    ),
    "midc raw": (
        "a.txt",
        "Unnamed,Year,DOY,PST,Global 40-South PSP [W/m^2],Global Horiz [W/m^2],Diffuse Horiz [W/m^2]\n"
        + rows("0,2020,165,{}00,999,{},{}", (3, 100, 50), (4, 200, 100), (5, -7999, -7999)),
    ),
    "midc short header": (
        "a.txt",
        ",Year,DOY,PST,Global CMP22 [W/m^2],Diffuse Schenk [W/m^2]\n"
        + rows("0,2020,165,{}00,{},{},-7999,0", (3, 100, 50), (4, 200, 100)),
    ),
    "nasapower local": (
        "a.csv",
        POWER_TOP.format("LST", "MJ/hr")
        + "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n"
        + rows("2020,6,13,{},{}", (12, 0.36), (13, 0.72), (14, -999)),
    ),
    "openmeteo": (
        "a.csv",
        f"{OPEN_METEO_TOP}time,shortwave_radiation (W/m²),diffuse_radiation (W/m²)\n"
        + rows("2020-06-13T{}:00,{},{}", (13, 100, 50), (14, 200, 100))
        + "\ntime,shortwave_radiation_sum (MJ/m²)\n2020-06-13,20\n",
    ),
    "openmeteo components": (
        "a.csv",
        f"{OPEN_METEO_TOP}time,direct_radiation (W/m²),diffuse_radiation (W/m²)\n"
        + rows("2020-06-13T{}:00,{},{}", (13, 50, 50), (14, 100, 100)),
    ),
    "pvgis components": (
        "a.csv",
        f"{PVGIS_TOP}time,Gb(i),Gd(i),Gr(i),H_sun,Int\n"
        + rows("20200613:{}30,{},{},0,60,0", (10, 50, 50), (11, 100, 100))
        + "\nGb(i): Beam (direct) irradiance on the inclined plane (W/m2)\n\nPVGIS, 2001-2024\n",
    ),
    "sauran": (
        "a.csv",
        "TOA5,SUN\nTmStamp,RecNum,GHI_Avg,DIF_Avg\nTS,RN,W/m^2,kW/m^2\n,,Avg,Avg\n"
        + rows("13/06/2020 {}:00:00,1,{},{}", (13, 100, 50), (14, 200, 100)),
    ),
    "smhi": ("a.csv", SMHI),
    "toa5 totals": (
        "a.dat",
        '"TOA5","mast"\n"TIMESTAMP","RECORD","SlrMJ_Tot"\n"TS","RN","MJ/m^2"\n"","","Tot"\n'
        + rows('"2020-06-13 {}:00:00",1,{}', (12, 0.36), (13, 0.72), (14, '"NAN"')),
    ),
    "uscrn": (
        "CRNH0203-2020-TX_Monahans_6_ENE.txt",
        uscrn(
            38,
            14,
            ("20200613 1100 20200613 0500", 100, 0),
            ("20200613 1200 20200613 0600", 200, 0),
            ("20200613 1300 20200613 0700", 300, 3),
        ),
    ),
}

FINER = {
    "bom": (
        "sl_023034_2020_06.txt",
        "sl,Station Number,Year Month Day Hours Minutes in YYYY,MM,DD,HH24,"
        "MI format in Local standard time,Mean global irradiance (over 1 minute) in W/sq m,"
        "Minimum 1 second global irradiance (over 1 minute) in W/sq m\n"
        + rows("sl, 23034,2020,06,13,11,0{}, {}, 1", (1, 100), (2, 200)),
    ),
    "esmap": (
        "a.csv",
        "time,ghi_pyr,ghi_rsi,dhi,comments\n"
        + rows("2020-06-13 11:{},{},1,{},", (10, 100, 50), (20, 200, 100)),
    ),
    "geosphere v1": (
        "a.csv",
        "time,station,GSX\n" + rows("2020-06-13T10:{}+00:00,5904,{}", (10, 100), (20, 200)),
    ),
    "geosphere tawes": (
        "a.csv",
        "time,station,GLOW\n" + rows("2020-06-13T10:{}+00:00,11035,{}", (10, 100), (20, 200)),
    ),
    "meteoswiss": (
        "a.csv",
        "station_abbr;reference_timestamp;gre000z0;ods000z0\n"
        + rows("BAS;13.06.2020 10:{};{};{}", (10, 100, 50), (20, 200, 100)),
    ),
    "sonda": (
        "a.csv",
        "acronym,timestamp,year,day,min,glo_avg,glo_avg_dqc,dif_avg\n"
        + rows(
            "BRB,2020-06-13 10:0{0}:00,2020,165,60{0},{1},{2},{3}",
            *[(0, 100, 999, 50), (1, 200, 599, 100), (2, 300, 552, 3333)],
        ),
    ),
    "toa5 as toaci1": (
        "a.dat",
        '"TOACI1","mast","Min10"\n"TMSTAMP","RECNBR","GHI1_corr_Avg (W/m2)"\n'
        + rows('"2020-06-13 11:{}:00", 1, {}', (10, 100), (20, 200)),
    ),
    "sonda with dates": (
        "BRB2006ED.csv",
        rows(
            "1;2020;165;2020-06-13 10:0{0}:00;60{0};{1};0;{2}" + ";N/S" * 9,
            (0, 100, 50),
            (1, 200, 100),
        ),
    ),
    "uscrn": (
        "a.txt",
        uscrn(
            23, 11, ("20200613 1005 20200613 0405", 100, 0), ("20200613 1010 20200613 0410", 200, 0)
        ),
    ),
}

DAILY = {
    "cams": (
        "a.csv",
        CAMS_TOP.format("Universal time (UT)")
        + rows(
            "2020-06-{}T00:00:00.0/2020-06-{}T00:00:00.0;9999;8888;{};1;{}",
            *[(13, 14, 2400, 1200), (14, 15, 4800, 2400), (15, 16, "nan", "nan")],
        ),
    ),
    "cimis": (
        "daily.csv",
        CIMIS.format("Sol Rad (W/sq.m),qc")
        + rows("6,Davis,Valley,6/{}/2020,{}, ", (13, 100), (14, 200)),
    ),
    "cimis with longer names": (
        "a.csv",
        "Station Number,Station Name,CIMIS Region,Date,Avg Sol Rad (W/m²)\n"
        + rows("6,Davis,Valley,6/{}/2020,{}", (13, 100), (14, 200)),
    ),
    "fmi": (
        "a.csv",
        "Observation station,Year,Month,Day,Time [Local time],Global radiation mean [W/m2]\n"
        + rows("{},2020,6,{},00:00,{}", ("Turku", 13, 100), ("Turku", 14, 200), ("-", 15, "-")),
    ),
    "fmi without times": (
        "a.csv",
        "Observation station;Year;Month;Day;Global radiation mean [W/m2]\n"
        + rows("Turku;2020;6;{};{},0", (13, 100), (14, 200)),
    ),
    "jma with normals, and no name over the dates": (
        "a.csv",
        f"{JMA_TOP},盛岡,盛岡\n,合計全天日射量(MJ/㎡),合計全天日射量(MJ/㎡)\n,,平年値(MJ/㎡)\n"
        + rows("2020年6月{}日,{},5", (13, 8.64), (14, 17.28)),
    ),
    "uscrn with names": (
        "a.csv",
        "WBANNO,LST_DATE,LONGITUDE,LATITUDE,SOLARAD_DAILY\n"
        + rows("3047,202006{},-102.8,31.6,{}", (13, 8.64), (14, 17.28)),
    ),
    "codis archive": ("466920_2020_daily.csv", ",GloblRad\n2020-06-13,8.64\n2020-06-14,17.28\n"),
    "codis month": (
        "466920-2020-06.csv",
        '"觀測時間(day)","降水時數(hour)","全天空日射量(MJ/㎡)"\n"ObsTime","PrecpHour","GloblRad"\n"13","0","8.64"\n"14","0","17.28"\n',
    ),
    "fluxnet": (
        "a.csv",
        "TIMESTAMP,SW_IN_F,SW_IN_F_QC\n20200613,100,1\n20200614,200,0.958\n20200615,300,0.5\n",
    ),
    "geosphere v2": (
        "a.csv",
        "time,station,cglo_j\n" + rows("2020-06-{}T00:00+00:00,105,{}", (13, 864), (14, 1728)),
    ),
    "kma": (
        "a.csv",
        "지점,지점명,일시,1시간 최다일사량(MJ/m2),합계 일사량(MJ/m2)\n"
        + rows("108,서울,2020-06-{},2,{}", (13, 8.64), (14, 17.28)),
    ),
    "meteofrance": (
        "Q_84.csv",
        f"{FRANCE}AAAAMMJJ;GLOT;QGLOT\n"
        + rows("1031001;VAL;44.1;5.1;99;202006{};{};1", (13, 864), (14, 1728)),
    ),
    "meteoswiss": (
        "a.csv",
        "station_abbr;reference_timestamp;gre000d0\n"
        + rows("BAS;{}.06.2020 00:00;{}", (13, 100), (14, 200)),
    ),
    "midas": (
        "a.csv",
        MIDAS_TOP + rows("2020-06-{} 23:59:00,24,838,{},6,NA", (13, 8640), (14, 17280)),
    ),
    "midc": (
        "a.csv",
        "DATE (MM/DD/YYYY),TOT Global Horiz [kW-hr/m^2],MAX Global Horiz [W/m^2]\n"
        + rows("6/{}/2020,{},999", (13, 2.4), (14, 4.8)),
    ),
    "nasapower": (
        "a.csv",
        POWER_TOP.format("LST", "kW-hr/m^2/day")
        + "YEAR,DOY,ALLSKY_SFC_SW_DWN\n2020,165,2.4\n2020,166,4.8\n",
    ),
    "toa5": (
        "a.dat",
        '"TOA5","mast"\n"TIMESTAMP","SlrW_Avg"\n"TS","W/m^2"\n"","Avg"\n'
        + rows('"2020-06-{} 00:00:00",{}', (14, 100), (15, 200)),
    ),
    "uscrn": ("a.txt", uscrn(28, 11, ("20200613", 8.64, "C"), ("20200614", 17.28, "C"))),
}

STATION_LISTS = {  # each puts its station at 47.5 N, 137.5 E and 316 m
    "bom": (
        "086282",
        "   Site  Dist  Site name                Start     End      Lat       Lon Source         STA Height (m)\n"
        " 086282 86    MELBOURNE AIRPORT         1970      ..  47.5000  137.5000 GPS            VIC      316.0\n",
    ),
    "geosphere": (
        "105",
        "id,Synopstationsnummer,Stationsname,Länge [°E],Breite [°N],Höhe [m]\n105,11035,Wien,137.5,47.5,316\n",
    ),
    "jma": (
        "44132",
        "都府県振興局,観測所番号,種類,観測所名,ｶﾀｶﾅ名,所在地,緯度(度),緯度(分),経度(度),経度(分),海面上の高さ(ｍ)\n"
        "東京,44132,官,東京,ﾄｳｷｮｳ,千代田区,47,30.0,137,30.0,316\n",
    ),
    "kma": (
        "108",
        "지점,시작일,종료일,지점명,위도,경도,노장해발고도(m)\n"
        "108,2010-08-16,,서울,47.5,137.5,316\n108,1907-10-01,2010-08-15,서울,47.1,137.1,85\n",
    ),
    "meteofrance": (
        "22092001",
        "Numéro,Nom,Latitude,Longitude,Altitude\n22092001,K,47°30'00N,137°30'00E,316 \n",
    ),
    "meteoswiss": (
        "BAS",
        "station_abbr;station_name;station_height_masl;station_height_barometer_masl;"
        "station_coordinates_wgs84_lat;station_coordinates_wgs84_lon\nBAS;Basel;316.0;317.0;47.5;137.5\n",
    ),
    "meteoswiss idaweb": (
        "BAS",
        "stn       Name                Parameter  Data source  Longitude/Latitude  Coordinates [km] Elevation [m]\n"
        "BAS       Basel / Binningen   gre000h0   MeteoSwiss   137°30'/47°30'      610911/265601    316\n",
    ),
    "meteoswiss network": (
        "BAS",
        '"Station";"Abk.";"WIGOS-ID";"Stationshöhe m ü. M.";"Breitengrad";"Längengrad"\n'
        '"Basel";"BAS";"0-20000-0-06601";316;47.5;137.5\n',
    ),
    "meteoswiss nbcn": (
        "BAS",
        "Station;station/location;WIGOS-ID;Station height m. a. sea level;Latitude;Longitude\n"
        "Basel;BAS;0-20000-0-06601;316;47.5;137.5\n;;;;;\n",
    ),
    "midas": (
        "00838",
        "Conventions,G,BADC-CSV,1\ndata\n"
        "src_id,station_name,station_file_name,station_latitude,station_longitude,station_elevation\n"
        "00838,CAMP,camp,47.5,137.5,316\nend data\n",
    ),
}
