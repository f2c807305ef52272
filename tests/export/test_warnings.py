"""The one ranking of warnings."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest

import diffmap
from diffmap.cli.console import holding_caveats, showing_warnings
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, warn
from diffmap.export.csv import write_table
from diffmap.export.run.reader import RunFolder
from diffmap.export.run.warnings import decisive, warnings_table
from tests.export.planted import planted_run

STATIONS = pd.DataFrame(
    {"name": ["=Seoul", "108", "Far"], "used": [True, True, False]}, ["007", "108", "999"]
)
NOTED = {
    "mended": Caveat(Gravity.MINOR, "Mended at <stations>.", stations=["999"]),
    "--units is assumed": None,
    "odd": Caveat(Gravity.SOME_PLACES, "<stations> are odd.", stations=["999", "007", "108"]),
    "odd, unused": Caveat(Gravity.SOME_PLACES, "<stations> is odd.", stations=["999"]),
    "low": Caveat(Gravity.WHOLE_MAP, "All read low."),
}


def test_the_gravest_come_first_with_the_names_of_the_stations_that_the_maps_use(tmp_path):
    planted_run(tmp_path, names=(), layers=["elevation"], warnings=list(NOTED))
    write_table(warnings_table(NOTED, STATIONS), tmp_path / "tables/warnings.csv")
    table = RunFolder(tmp_path).ranked_warnings
    assert list(table.message) == ["low", "odd", "--units is assumed", "mended", "odd, unused"]
    assert list(decisive(table).finding) == ["All read low.", "=Seoul, station 108 are odd."]
    assert table.stations[1] == "007; 108"


def test_an_earlier_release_s_warnings_are_all_shown_once(tmp_path):
    planted_run(tmp_path, names=(), layers=["elevation"], warnings=["a", "b", "a"])
    assert list(decisive(RunFolder(tmp_path).ranked_warnings).finding) == ["a", "b"]


def test_a_doubt_about_an_input_is_shown_at_once_and_the_rest_if_the_run_fails(capsys):
    with pytest.raises(InputError), showing_warnings(), holding_caveats() as held:
        warn("held", NOTED["low"])
        warn("units assumed")
        warn("wrong zone", Caveat(Gravity.WHOLE_MAP, "Off the sun.", misread=True))
        assert capsys.readouterr().err == "warning: units assumed\nwarning: wrong zone\n"
        assert held == ["held"]
        raise InputError
    assert capsys.readouterr().err == "warning: held\n"


def test_no_caveat_gives_its_reader_a_flag_a_file_or_a_column():
    texts = []
    for path in Path(diffmap.__file__).parent.rglob("*.py"):
        source = path.read_text("utf-8")
        for call in ast.walk(ast.parse(source if "Caveat(" in source else "")):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Caveat":
                parts = (part for argument in call.args[1:4] for part in ast.walk(argument))
                texts += [str(part.value) for part in parts if isinstance(part, ast.Constant)]
    assert len(texts) > 50
    assert not [text for text in texts if re.search(r"--\w|`|\w\.csv| \w+_\w+", text)]
