import geopandas
import shapely

from diffmap.records.inspection.folder import inspect_folder
from tests.records.samples import hourly, places, write


def test_files_are_sorted_by_kind_with_what_they_leave_unstated(tmp_path):
    sunny = [0, 0.5, 1.9, 3.1, 1.9, 0.5] * 40
    plain = [
        write(tmp_path / f"{s}.csv", hourly(values=sunny, header="time_utc,ghi")) for s in "ab"
    ]
    codis = write(tmp_path / "467410.csv", ",GloblRad\n2020-02-28-23,0\n2020-02-28-24,0\n")
    places("x").to_csv(tmp_path / "a-list.csv", index=False)
    places("a", "b").to_csv(tmp_path / "stations.csv", index=False)
    monthly = write(tmp_path / "m.csv", "site,lat,lon,month,ghi,dhi\na,1,2,1,5,2\na,1,2,2,5,2\n")
    geopandas.GeoSeries([shapely.box(0, 0, 1, 1)], crs=4326).to_file(tmp_path / "land.gpkg")
    dem, broken = write(tmp_path / "dem.tif", ""), write(tmp_path / "c.zip", "PK")

    found = inspect_folder(tmp_path)

    assert [(g.format, g.paths, g.needs) for g in found.records] == [
        ("codis", [codis], ("stations",)),
        ("table", plain, ("units", "stamp", "stations")),
    ]
    assert [path.name for path in found.station_tables] == ["stations.csv", "a-list.csv"]
    assert [(g.paths, g.needs) for g in found.monthly_tables] == [([monthly], ("units",))]
    assert (found.dems, found.boundaries) == ([dem], [tmp_path / "land.gpkg"])
    assert list(found.not_understood) == [broken]
