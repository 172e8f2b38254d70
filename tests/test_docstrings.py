"""The examples in the public docstrings, each run in an empty folder."""

import dataclasses
import doctest
import inspect

import pytest

import gravity_tc


@pytest.mark.parametrize("name", gravity_tc.__all__)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(gravity_tc, name)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(thing, globs={name: thing}):
        runner.run(example)
    assert runner.failures == 0
    assert inspect.getdoc(thing)


@pytest.mark.parametrize("name", gravity_tc.__all__)
def test_docstrings_are_in_numpys_style(name):
    thing = getattr(gravity_tc, name)
    text = inspect.getdoc(thing)
    if inspect.isfunction(thing):
        assert all(f"{part}\n---" in text for part in ("Parameters", "Returns", "Examples"))
        listed = text.split("Parameters\n---")[1]
        assert all(argument in listed for argument in inspect.signature(thing).parameters)
    elif dataclasses.is_dataclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)]
        assert [field for field in fields if field not in text and field[0] != "_"] == []
