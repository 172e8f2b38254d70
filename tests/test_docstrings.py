"""The examples in the public docstrings, each run in an empty folder."""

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
