import pytest
import typer

from diffmap.cli.app import app
from diffmap.study.config.study import KEYS, Study, flag_of
from scripts.settings_tables import pages


def options(command):
    return {option.name: option for option in typer.main.get_command(app).commands[command].params}


def test_every_setting_is_described():
    assert [key for key, field in Study.model_fields.items() if not field.description] == []


def test_run_takes_every_flag_with_its_description_in_plain_words():
    run = options("run")
    assert {key for key in KEYS if flag_of(key)} <= set(run)
    assert run["weights"].help == "Of the typical year: ghi (default), sandia or tmy3."
    assert run["dem"].multiple and run["netcdf"].is_flag and not run["boundary"].multiple


@pytest.mark.parametrize(
    ("command", "has", "lacks"),
    [("split", "model", "sensors"), ("weather", "dem", "netcdf"), ("convert", "years", "model")],
)
def test_a_command_takes_only_the_flags_that_it_uses(command, has, lacks):
    assert has in options(command)
    assert lacks not in options(command)


def test_the_manuals_tables_are_current():
    for page, text in pages().items():
        assert page.read_text(encoding="utf-8") == text, "run python scripts/settings_tables.py"
