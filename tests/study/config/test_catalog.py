import pytest

from diffmap import DiffmapWarning, InputError, SettingsError, demo_study, load_study, read_study
from diffmap.study.config.catalog import Catalog, packaged_catalog, write_study

CATALOG = """\
format_version: 1
datasets:
  hours:
    path: data/*.csv
    units: MJ/m2
    timezone: +10:00
    column: {ghi: 0123, station: NO}
    provider: Météo
  places: ${PLACES}/stations.csv
studies:
  home:
    records: hours
    stations: places
    years: 2019-2021
    date-order: dmy
    model: fitted/mine.yaml
    dem: [a.tif, "${DEM:-b.tif}"]
    netcdf: yes
"""


@pytest.fixture
def catalog(tmp_path, monkeypatch):
    monkeypatch.setenv("PLACES", "/srv/places")
    monkeypatch.delenv("DEM", raising=False)
    path = tmp_path / "project" / "catalog.yaml"
    path.parent.mkdir()
    path.write_text(CATALOG, encoding="utf-8")
    return path


def test_a_run_folder_named_like_a_study_is_not_passed_over_in_silence(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "korea").mkdir()
    write_study(load_study(title="Mine"), tmp_path / "korea/study.yaml")
    with pytest.warns(DiffmapWarning, match=r"write \./korea"):
        assert load_study("korea").title != "Mine"
    assert load_study("./korea").title == "Mine"


def test_paths_are_relative_to_the_catalog_and_values_stay_as_typed(catalog):
    study = load_study("home", catalog)
    (hours,) = study.records
    assert hours.path == [str(catalog.parent / "data/*.csv")]
    assert (hours.timezone, hours.column) == ("+10:00", {"ghi": "0123", "station": "NO"})
    assert study.stations.path == ["/srv/places/stations.csv"]
    assert [dem.path for dem in study.dem] == [
        [str(catalog.parent / n)] for n in ("a.tif", "b.tif")
    ]
    assert study.model == str(catalog.parent / "fitted/mine.yaml")
    assert (study.years, study.date_order, study.netcdf) == ((2019, 2021), "dmy", True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_catalog_saved_on_windows_reads_the_same(catalog, encoding):
    expected = load_study("home", catalog)
    catalog.write_bytes(CATALOG.replace("\n", "\r\n").encode(encoding))
    assert load_study("home", catalog) == expected


def test_flags_override_keys_and_their_paths_start_at_the_working_folder(catalog, monkeypatch):
    monkeypatch.chdir(catalog.parents[1])
    study = load_study("home", catalog, monthly="m.csv", years=2020, dem="none", points="places")
    assert study.monthly.path == [str(catalog.parents[1] / "m.csv")]
    assert (study.records, study.dem, study.years) == ([], [], (2020, 2020))
    assert study.points == study.stations


def test_the_working_folders_catalog_comes_before_the_packaged_one(catalog, monkeypatch):
    monkeypatch.chdir(catalog.parent)
    assert load_study("taiwan").model == "kuo"
    catalog.rename("data_catalog.yaml")
    assert load_study("home").netcdf


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    units:", "    unit:", "unknown key 'datasets.hours.unit'. Did you mean 'units'"),
        ("netcdf: yes", "sensor: report", "'studies.home.sensor'. Did you mean 'sensors'"),
        ("netcdf: yes", "sensors: fix", "key 'studies.home.sensors': should be 'report'"),
        ("2019-2021", "2021-2019", "key 'studies.home.years': '2021-2019' is not"),
        ("records: hours", "records: hour", "'studies.home.records': no data set or file 'hour'"),
        ("netcdf: yes", "years: 2020", "line 18: the key 'years' appears twice"),
        ("netcdf: yes", "published: kuo-2014", "'records' and 'published' exclude each other"),
        ("    path: data/*.csv\n", "", "key 'datasets.hours': give its 'path'"),
        ("provider: Météo", "url: https://example.org/a", "'url' and 'sha256' go together"),
        ("  home:", "\thome:", "line 11"),
        ("studies:", "study:", "unknown key 'study'. Did you mean 'studies'"),
        ("format_version: 1", "format_version: 2", "Upgrade diffmap"),
        ("  home:", "  house:", "no study 'home'. Did you mean 'house'"),
        (CATALOG, "", "no 'key: value' lines"),
    ],
)
def test_errors_name_the_file_and_the_key(catalog, old, new, message):
    catalog.write_text(CATALOG.replace(old, new), encoding="utf-8")
    with pytest.raises(SettingsError) as error:
        load_study("home", catalog)
    assert message in str(error.value)
    assert str(catalog) in str(error.value)


def test_an_unset_variable_is_named_when_its_data_is_needed(catalog, monkeypatch):
    monkeypatch.delenv("PLACES")
    study = load_study("home", catalog)
    with pytest.raises(InputError, match="variable PLACES is not set"):
        read_study(study)


def test_a_written_study_loads_the_same_from_anywhere(catalog, tmp_path):
    odd = load_study("home", catalog, boundary="/a $HOME/b: c.shp", title="null", crs="3826")
    for study in (
        odd,
        demo_study(),
        load_study("taiwan-2014", dem="none", points="none", boundary="none"),
    ):
        write_study(study, tmp_path / "study.yaml")
        assert load_study(tmp_path / "study.yaml").model_dump() == study.model_dump()


def test_the_packaged_catalog_points_at_the_real_data(data):
    catalog = Catalog(packaged_catalog())
    assert set(catalog.studies) >= {
        "taiwan",
        "taiwan-2002-2011",
        "taiwan-2014",
        "netherlands",
        "brazil",
        "saudi-arabia",
    }
    for dataset in catalog.datasets.values():
        if any(entry.each for entry in dataset.files):
            continue  # these are only to be had online
        assert all((data / path).exists() for path in dataset.path)
        assert all((data / dataset.path[0] / entry.file).exists() for entry in dataset.files)
