"""A project that the user has saved outlives every command."""

import warnings
from zipfile import ZipFile, ZipInfo

import pytest

from diffmap.core.errors import DiffmapWarning
from diffmap.export.qgis.saved import keep_saved_project, write_archive
from diffmap.study.commands.run import run_study
from diffmap.study.commands.site import screen_sites
from tests.export.planted import TINY_STUDY, planted_run, planted_siting


def save(project, text):
    """Write the project as QGIS does: dated."""
    with ZipFile(project, "w") as archive:
        archive.writestr("diffmap.qgs", text)
    return project.read_bytes()


def copies(folder):
    return [path.read_bytes() for path in sorted(folder.glob("diffmap-saved-*.qgz"))]


def test_site_keeps_each_saved_project_and_says_where(tmp_path):
    planted_run(tmp_path, names="ab", layers=["dni", "dni_sd", "elevation"])
    planted_siting(tmp_path)
    saved = []
    for number in (1, 2):
        saved.append(save(tmp_path / "diffmap.qgz", f"<qgis>my layer {number}</qgis>"))
        with pytest.warns(DiffmapWarning) as given:
            screen_sites(tmp_path, min_dni=1450)
        assert any(f"diffmap-saved-{number}.qgz" in str(each.message) for each in given)
    assert copies(tmp_path) == saved
    assert b"suitability.tif" in ZipFile(tmp_path / "diffmap.qgz").read("diffmap.qgs")


def test_a_new_run_keeps_a_saved_project_and_no_other(tmp_path):
    with warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        run_study(out=tmp_path, **TINY_STUDY)
        saved = save(tmp_path / "diffmap.qgz", "<qgis>my layer</qgis>")
        for _ in range(2):
            run_study(out=tmp_path, **TINY_STUDY)
    assert copies(tmp_path) == [saved]


def test_an_untouched_project_of_an_earlier_release_is_not_copied(tmp_path):
    with ZipFile(tmp_path / "diffmap.qgz", "w") as archive:
        archive.writestr(ZipInfo("diffmap.qgs"), "<qgis/>")
    keep_saved_project(tmp_path)
    assert not copies(tmp_path)


def test_a_project_edited_by_a_script_is_kept_once(tmp_path):
    project = tmp_path / "diffmap.qgz"
    write_archive("<qgis/>", project)
    (member,) = ZipFile(project).infolist()
    with ZipFile(project, "w") as archive:
        archive.writestr(member, "<qgis>mine</qgis>")
    for _ in range(2):  # as when a command fails after the copy, and is repeated
        with pytest.warns(DiffmapWarning, match="diffmap-saved-1"):
            keep_saved_project(tmp_path)
    assert copies(tmp_path) == [project.read_bytes()]
