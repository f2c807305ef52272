import pickle
import signal
import subprocess
import sys

import dask
import numpy as np
import pytest

from diffmap.core.errors import OutputError
from diffmap.core.spill import SpillFile

KILLED_UNDER_A_GRID = """
import os, sys
import dask.array as da
from diffmap.records.objects import rechunk

def die(block):
    os.kill(os.getpid(), int(sys.argv[1]))

rechunk._IN_MEMORY = 0
assert rechunk._needs_disk(cube := da.ones((7, 9, 50), chunks=(7, 9, 1)))
rechunk.to_blocks(cube, 9).map_blocks(die, meta=cube._meta).compute()
"""


def test_arrays_come_back_in_part_and_in_another_process():
    file, cube = SpillFile(), np.arange(60.0).reshape(3, 4, 5).T
    text, stored = file.add(b"odd"), file.add(cube)
    assert text[:].tobytes() == b"odd"
    np.testing.assert_array_equal(stored[1:3, :, 2], cube[1:3, :, 2])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(stored)), cube)
    stream = file.stream
    del file, text, stored
    assert stream.closed


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "a file").touch()
    with (
        dask.config.set({"temporary-directory": str(tmp_path / "a file")}),
        pytest.raises(OutputError, match=r"a file.*Set TMPDIR"),
    ):
        SpillFile().add(b"x")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither signal")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGHUP"])
def test_a_killed_process_leaves_nothing_on_disk(name, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    number = int(getattr(signal, name))
    script = f"import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL){KILLED_UNDER_A_GRID}"
    assert subprocess.run([sys.executable, "-c", script, str(number)]).returncode == -number
    assert not list(tmp_path.iterdir())
