import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from diffmap import DiffmapWarning, OutputError, open_maps, open_run
from diffmap.export.staging import MANIFEST, finish_swaps, own_files, staged, staged_file


def write(target, files, **options):
    with staged(target, **({"part": "run"} | options)) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_new_run_replaces_its_own_files_and_no_others(tmp_path):
    out = tmp_path / "out"
    write(out, {"maps/a.tif": "old", "maps/midday/b.tif": "old"})
    write(out, {"siting/areas.csv": "old"}, part="siting")
    write(out, {"x.epw": "weather"}, part="weather")
    (out / "maps/mine.tif").write_text("mine")
    (out / "maps/a.tif.aux.xml").write_text("stale statistics")
    write(out, {"maps/a.tif": "new"}, supersedes=["siting"])
    assert contents(out) == {"maps/a.tif": "new", "maps/mine.tif": "mine", "x.epw": "weather"}
    assert sorted(path.name for path in out.iterdir()) == [MANIFEST, "maps", "x.epw"]


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("earlier", [{}, {"a": "old"}])
def test_a_failed_run_leaves_things_as_they_were(tmp_path, failure, earlier):
    if earlier:
        write(tmp_path / "out", earlier)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises((KeyboardInterrupt, OutputError)), staged(tmp_path / "out") as folder:
        (folder / "a").write_text("half")
        raise failure
    assert sorted(tmp_path.rglob("*")) == before
    assert contents(tmp_path / "out") == earlier


@pytest.mark.parametrize("failing", range(6))
def test_an_interruption_during_the_swap_is_undone(tmp_path, monkeypatch, failing):
    write(tmp_path, {"a": "old", "b": "old"})
    manifest, rename, calls = (tmp_path / MANIFEST).read_text(), Path.rename, iter(range(99))

    def interrupted(path, target):
        if next(calls) == failing:
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"a": "new", "c": "new"})
    assert contents(tmp_path) == {"a": "old", "b": "old"}
    assert (tmp_path / MANIFEST).read_text() == manifest


def test_a_users_file_of_the_same_name_is_not_replaced(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(OutputError, match=r"report\.html, which diffmap did not write"):
        write(tmp_path, {"report.html": "new", "b": "new"})
    assert contents(tmp_path) == {"report.html": "mine"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path / "out", {"a": "old"})
    (tmp_path / "mine").write_text("mine")
    manifest = {"format_version": 1, "files": {"a": "run", "../mine": "run"}}
    (tmp_path / "out" / MANIFEST).write_text(json.dumps(manifest))
    write(tmp_path / "out", {"b": "new"})
    assert contents(tmp_path) == {"mine": "mine", "out/b": "new"}


def test_a_file_appears_whole_and_never_over_an_input(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), staged_file(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    with pytest.raises(OutputError, match="one of the inputs"), staged_file(path, inputs=[path]):
        pass
    assert contents(tmp_path) == {"a.csv": "old"}


HANGS = """
import sys
from diffmap.export.staging import staged

with staged(sys.argv[1]) as folder:
    (folder / "half").write_text("half")
    print(folder.parent, flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("exists", [False, True])
def test_the_next_run_clears_a_killed_run_s_folder_but_not_a_live_one_s(tmp_path, exists):
    out = tmp_path / "out"
    if exists:
        out.mkdir()
    command = [sys.executable, "-c", HANGS, out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        hidden = Path(other.stdout.readline().decode().strip())
        write(out, {"a": "first"})
        assert (hidden / "new/half").exists()
        other.kill()
    write(out, {"a": "second"})
    assert contents(tmp_path) == {"out/a": "second"}
    assert not hidden.exists()


def test_only_what_is_surely_abandoned_is_cleared(tmp_path):
    def left(name, *files, host=None):
        folder = tmp_path / f".diffmap-tmp-{name}"
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text("")
        if host:
            (folder / "host").write_text(host)
        return folder

    with staged(tmp_path) as own:
        here = (own.parent / "host").read_text()
        left("unmarked", "new/a")
        left("with-a-users-file", "new/a", "notes.txt", host=here)
        left("in-mid-swap", "new/a", "old/a", host=here)
        left("of-another-host", "new/a", host="elsewhere")
        kept = set(tmp_path.iterdir())
        left("dead", "new/a", host=here)
        os.utime(left("long-dead", "new/a", host="elsewhere") / "host", (0, 0))
        write(tmp_path / "out", {"a": "new"})
        assert set(tmp_path.iterdir()) == kept | {tmp_path / "out"}


def test_two_commands_cannot_change_the_same_part_at_once(tmp_path):
    write(tmp_path, {"a": "old"})
    with staged(tmp_path, part="run", supersedes=["siting"]) as folder:
        for part in ("siting", "run"):
            with pytest.raises(OutputError, match="Another diffmap command is writing"):
                write(tmp_path, {"b": "refused"}, part=part)
        write(tmp_path, {"x.epw": "weather"}, part="weather")
        write(tmp_path / "other", {"a": "elsewhere"})
        (folder / "a").write_text("new")
    write(tmp_path, {"b": "afterwards"}, part="siting")
    assert contents(tmp_path) == {
        "a": "new",
        "b": "afterwards",
        "x.epw": "weather",
        "other/a": "elsewhere",
    }


OLD, NEW = {"a": "old", "maps/b": "old"}, {"a": "new", "maps/c": "new"}


def killed_in_swap(folder, moves, monkeypatch):
    """A copy of the folder as SIGKILL would leave it after so many of a swap's six renames."""
    write(folder / "live", OLD)
    rename, calls = Path.rename, iter(range(1, 99))

    def copying(path, target):
        rename(path, target)
        if next(calls) == moves:
            shutil.copytree(folder / "live", folder / "killed")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying)
        write(folder / "live", NEW)
    return folder / "killed"


@pytest.mark.parametrize("by_an_earlier_release", [False, True])
@pytest.mark.parametrize("moves", range(1, 6))
def test_a_killed_swap_is_undone_or_completed(tmp_path, monkeypatch, moves, by_an_earlier_release):
    out = killed_in_swap(tmp_path, moves, monkeypatch)
    if by_an_earlier_release:
        next(out.glob("*/claim")).unlink()
    with pytest.warns(DiffmapWarning, match="was killed while it replaced"):
        finish_swaps(out)
    assert contents(out) == (OLD if moves <= 3 else NEW)
    assert own_files(out).keys() == contents(out).keys()


@pytest.mark.parametrize(
    ("pattern", "name", "cause"),
    [(".diffmap-tmp-*", "host", "another host"), ("maps", "c", "maps/c would be overwritten")],
)
def test_a_killed_swap_that_cannot_be_mended_is_named(tmp_path, monkeypatch, pattern, name, cause):
    out = killed_in_swap(tmp_path, 5, monkeypatch)
    (next(out.glob(pattern)) / name).write_text("another")
    before = contents(out)
    for command in (open_run, open_maps, lambda out: write(out, NEW)):
        with pytest.raises(OutputError, match=f"half replaced.*{cause}"):
            command(out)
    assert contents(out) == before


def test_a_result_that_holds_a_sidecar_of_its_own_can_be_replaced(tmp_path):
    write(tmp_path, {"a.gpkg": "old", "a.gpkg.aux.xml": "old"})
    write(tmp_path, {"a.gpkg": "new"})
    assert contents(tmp_path) == {"a.gpkg": "new"}
