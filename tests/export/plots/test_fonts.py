"""The warning of letters that no font can print."""

import warnings

import pytest
from matplotlib import font_manager

from diffmap.core.errors import DiffmapWarning
from diffmap.export.plots.fonts import warn_of_missing_fonts
from diffmap.study.commands.run import run_study
from tests.export.planted import TINY_STUDY


@pytest.fixture(autouse=True)
def _only_dejavu(monkeypatch):
    monkeypatch.setattr(
        font_manager, "findSystemFonts", lambda: [font_manager.findfont("DejaVu Sans")]
    )


def test_a_run_names_the_script_that_cannot_be_printed(tmp_path):
    with pytest.warns(DiffmapWarning, match="No font .* Korean letters, as in 서울 2020"):
        run_study(out=tmp_path, title="서울 2020", **TINY_STUDY)


def test_letters_that_a_font_has_give_no_warning():
    with warnings.catch_warnings(action="error"):
        warn_of_missing_fonts(["São Paulo", "Iğdır", "Αθήνα", "Москва"])
