"""Public functions document their parameters, and every example prints what it shows."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import diffmap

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


def public_functions(module=diffmap):
    """The functions in `__all__`, and in that of each public sub-package."""
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from public_functions(member)
        elif inspect.isfunction(member):
            yield member


def documented_parameters(function):
    section = re.search(
        r"^Parameters\n-+\n(.*?)(?=^\w[^\n]*\n---|\Z)",
        inspect.getdoc(function) or "",
        re.MULTILINE | re.DOTALL,
    )
    entries = re.findall(r"^(\S[^:\n]*)", section[1], re.MULTILINE) if section else []
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


@pytest.mark.parametrize(
    "function", dict.fromkeys(public_functions()), ids=lambda function: function.__qualname__
)
def test_a_public_function_documents_its_parameters_and_no_others(function):
    assert function.__doc__
    assert documented_parameters(function) == set(inspect.signature(function).parameters)
