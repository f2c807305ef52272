import geopandas
import pandas as pd
import shapely

from diffmap.records.inspection import folder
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


def test_files_of_a_known_layout_are_compared_and_the_odd_ones_read(tmp_path, monkeypatch):
    hours = pd.date_range("2021-06-01", periods=48, freq="h", tz="UTC")
    table = pd.DataFrame({"time_end_utc": hours, "ghi (W/m2)": 100.0})
    for number in range(40):
        table.to_csv(tmp_path / f"s{number:02d}.csv", index=False)
    (tmp_path / "s30.csv").write_text("remark,author\nnothing,here\nat,all\n")
    table.rename(columns={"ghi (W/m2)": "ghi"}).to_csv(tmp_path / "s35.csv", index=False)
    read, reading = [], folder.try_reading
    monkeypatch.setattr(
        folder, "try_reading", lambda job: read.append(job.file.stem) or reading(job)
    )

    contents = folder.inspect_folder(tmp_path)
    assert read[20:] == ["s30", "s35"]
    usual, unitless = contents.records
    assert usual.stations == [f"s{n:02d}" for n in range(40) if n not in (30, 35)]
    assert len(usual.paths) == 38
    assert "units" in unitless.needs
    assert list(contents.not_understood) == [tmp_path / "s30.csv"]
