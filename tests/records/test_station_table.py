import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import read_stations
from diffmap.records.station_table import read_points
from tests.records.samples import write

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")


@pytest.mark.parametrize(
    ("text", "encoding", "name"),
    [
        ("Station ID,Name,Lat,Lon,Elevation (m)\n007,NA,-23.5,-46.625,785.5", "utf-8-sig", "NA"),
        ("站號,站名,緯度,經度,海拔高度(m)\n007,臺南,-23.5,-46.625,785.5", "big5", "臺南"),
        ("站号,站名,纬度,经度,海拔\n007,台南,-23.5,313.375,785.5", "gbk", "台南"),
        (
            "Código;Nombre;Latitud;Longitud;Altitud\n007;Peña;233000S;46°37'30\" O;785,5",
            "cp1252",
            "Peña",
        ),
        (
            "DF\n\nCD_ESTACAO;Nome;Lat;Longitude;Altitude\n'007;São;-23,5;46,625-;785,5",
            "utf-16",
            "São",
        ),
        (
            "Stations_ID\tName\tBreite\tLänge\tHöhe\n007\tKöln\t23 30 S\tW 46:37.5\t785.5 m",
            "cp1252",
            "Köln",
        ),
        ("id,name,lat (°S),lon (°W),elev (ft)\n007,,23.5,46.625,2577.1", "utf-8", "007"),
    ],
)
def test_one_station_in_many_spellings(text, encoding, name, tmp_path):
    table = read_stations(write(tmp_path / "s.csv", text, encoding))
    assert (table.index.name, table.index[0], table["name"].iloc[0]) == ("station", "007", name)
    np.testing.assert_allclose(table.iloc[0, 1:].astype(float), [-23.5, -46.625, 785.5], rtol=1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "s.geojson"])
def test_points_in_a_projected_layer(name, tmp_path):
    points = geopandas.points_from_xy([121.5, 120.2], [25.0, 23.0], crs=4326)
    layer = geopandas.GeoDataFrame({"code": ["007", "8"], "x": [1, 2]}, geometry=points)
    layer.to_crs(3826).to_file(tmp_path / name)
    table = read_stations(tmp_path / name)
    np.testing.assert_allclose(
        table.loc["007", ["latitude", "longitude"]].astype(float), [25, 121.5]
    )
    assert table["elevation"].isna().all()


def test_places_need_no_ids_and_columns_can_be_named(tmp_path):
    path = write(tmp_path / "s.csv", "N,E\n1.5,2\n3,4\n")
    with pytest.raises(InputError, match="--column latitude=NAME"):
        read_stations(path)
    table = read_stations(path, columns={"latitude": "N", "longitude": "E"})
    assert table["longitude"].to_dict() == {"1": 2, "2": 4}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,121.5,25,0", "station a has latitude 121.5.*swapped"),
        ("a,2765000,302000,0", "Give them in degrees"),
        ("a,1,2,0\na,1,3,0", "station a more than once"),
        ("a,1,2,0\nb,north,2,0", "line 3: 'north' is not an angle"),
        ("a,1°75',2,0", "60 or more minutes"),
        ("a,1,2°30'O,0", "could mean east or west"),
        ('a,1,2,"1,007"\nb,1,3,12', "line 2.*decimals or thousands"),
        ("a,1,2,12000", "Give metres"),
        (",1,2,0", "line 2: the station has no id"),
        ("", "no stations"),
    ],
)
def test_a_fault_is_named(rows, message, tmp_path):
    with pytest.raises(InputError, match=rf"s\.csv.*{message}"):
        read_stations(write(tmp_path / "s.csv", f"id,lat,lon,alt\n{rows}\n"))


@pytest.mark.parametrize(("row", "message"), [("b,,,", "coordinates: b"), ("Total,1,2,", "totals")])
def test_a_row_left_out_is_reported(row, message, tmp_path):
    with pytest.warns(DiffmapWarning, match=message):
        table = read_stations(write(tmp_path / "s.csv", f"id,lat,lon,alt\na,1,2,-999\n{row}"))
    assert table.index.tolist() == ["a"]
    assert np.isnan(table.loc["a", "elevation"])


@pytest.mark.parametrize(
    ("name", "count", "station", "elevation"),
    [
        ("taiwan/stations.csv", 638, "466880", 9.7),
        ("taiwan/stations_zh.csv", 1267, "466880", 9.7),
        ("taiwan/stations_kuo2014.csv", 20, "466910", 837.6),
        ("taiwan/points.csv", 561, "C1Z240", 1163),
        ("brazil/stations.csv", 595, "A001", 1160.96),
        ("formats/ST_Stundenwerte_Beschreibung_Stationen.txt", 47, "00183", 42),
    ],
)
def test_real_tables(name, count, station, elevation, data):
    table = read_stations(data / name)
    assert (len(table), table.loc[station, "elevation"]) == (count, elevation)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Código,Latitud (S),Longitud (O),Altura (msnm)", "16.4,71.5,2300"),
        ("Código,Latitud Sur,Longitud Oeste,Altitud (km)", "16.4,71.5,2.3"),
        ("WIGOS ID,Lat_S,Lon_W,Height above sea level (m)", "16.4,71.5,2300"),
        ("站点编号,南纬,西经,观测场海拔高度(0.1米)", "16.4,71.5,23000"),
        ("id,Latitude (+N/-S),Longitude (O),elevation", "-16.4,-71.5,2300"),
    ],
)
def test_a_header_gives_the_side_and_the_unit(header, row, tmp_path):
    table = read_stations(write(tmp_path / "s.csv", f"{header}\n002,{row}"))
    np.testing.assert_allclose(table.loc["002"].iloc[1:].astype(float), [-16.4, -71.5, 2300])


@pytest.mark.parametrize(
    "header", ["Lat (N/S),Lon (E/W)", "Lat (D M S),Länge (°O)", "Lat (S negative),Lon (-W)"]
)
def test_a_header_that_names_no_one_side_changes_no_sign(header, tmp_path):
    table = read_stations(write(tmp_path / "s.csv", f"id,{header}\nA,52.5,13.5"))
    assert table.loc["A", ["latitude", "longitude"]].tolist() == [52.5, 13.5]


def test_a_frame_and_a_layer_are_read_as_their_file_is(tmp_path):
    path = write(
        tmp_path / "s.csv", "Code,Lat (°S),lon,elev (ft)\n007,23.5,70°30'W,1000\n8,24,-70,"
    )
    frame = pd.read_csv(path, dtype={"Code": str})
    points = geopandas.points_from_xy([-70.5, -70], [-23.5, -24], crs=4326).to_crs(32719)
    layer = geopandas.GeoDataFrame(frame[["Code", "elev (ft)"]], geometry=points)
    for same in (frame, frame.set_index("Code"), layer):
        pd.testing.assert_frame_equal(read_stations(same), read_stations(path))


def test_a_frame_of_points_keeps_every_row_and_its_index():
    frame = pd.DataFrame({"lat": [1.5, 1.5, None], "lon": 2, "alt": 1.234}, [7, 7, 0])
    points = read_points(frame)
    assert points["station"].tolist() == ["7", "7", "0"]
    np.testing.assert_array_equal(points["latitude"], [1.5, 1.5, np.nan])


@pytest.mark.parametrize(
    ("more", "ids", "names"),
    [
        ({"id": ["a", "b"]}, ["5", "3"], ["5", "3"]),
        ({"id": 1, "code": 2, "site": "x", "lat": 0, "name": ["A ", ""]}, ["5", "3"], ["A ", ""]),
        ({"id": ["a", "b"], "station": [7.0, 8.0]}, ["7.0", "8.0"], ["7.0", "8.0"]),
        ({"station": ["", "Total"]}, ["", "Total"], ["", "Total"]),
    ],
)
def test_a_frame_of_points_keeps_its_released_labels(more, ids, names):
    frame = pd.DataFrame({"latitude": [1.5, 2], "longitude": 3, "alt": 40} | more, [5, 3])
    points = read_points(frame)
    assert (points["station"].tolist(), points["name"].tolist()) == (ids, names)
    assert points.iloc[0, 2:].tolist() == [1.5, 3, 40]


def test_a_frame_of_points_is_labelled_by_the_column_that_is_named():
    frame = pd.DataFrame({"latitude": [1.5, 2], "longitude": 3, "id": ["a", "b"]})
    assert read_points(frame, {"station": "id"})["station"].tolist() == ["a", "b"]


def test_polygons_are_points_but_not_stations(tmp_path):
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    areas = geopandas.GeoDataFrame({"rank": [1]}, geometry=[ring], crs=4326)
    path = tmp_path / "areas.gpkg"
    areas.to_file(path, layer="bare")
    areas.assign(latitude=2.5, longitude=0.25).to_file(path, layer="best")
    for source in (path, areas, areas.geometry):
        inside = read_points(source).iloc[0]
        assert ring.contains(shapely.Point(inside["longitude"], inside["latitude"]))
    best = read_points(f"{path}|layername=best").iloc[0]
    assert best[["station", "latitude", "longitude"]].tolist() == ["1", 2.5, 0.25]
    with pytest.raises(InputError, match="Stations must be points"):
        read_stations(path)
