"""The examples in the docstrings and the manual run, and print what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    path.relative_to(ROOT)
    for path in sorted([*ROOT.glob("diffmap/**/*.py"), *ROOT.glob("docs/*.md")])
    if ">>> " in path.read_text(encoding="utf-8")
]


def examples_in(path):
    if path.suffix == ".md":
        text = (ROOT / path).read_text(encoding="utf-8").replace("```", "\n")
        return [doctest.DocTestParser().get_doctest(text, {}, path.name, str(path), 0)]
    name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
    return doctest.DocTestFinder().find(importlib.import_module(name))


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=Path.as_posix)
def test_the_examples_hold(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    results = [runner.run(example) for example in examples_in(path)]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
