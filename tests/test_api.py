"""Each public name is on the API's page, and has a docstring with its parameters and an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import tropomech as library

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text()


@pytest.fixture(scope="module")
def names_of_the_first_example():
    names = {name: getattr(library, name) for name in library.__all__} | {"Path": Path, "pd": pd}
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.S)[0], names)
    return names


@pytest.mark.parametrize("name", library.__all__)
def test_a_public_name_is_listed_and_its_example_runs(
    name, names_of_the_first_example, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    public = getattr(library, name)
    text = inspect.getdoc(public)
    assert f"`{name}`" in PAGE
    if inspect.isfunction(public):
        described = text.partition("Parameters\n---")[2]
        parameters = set(inspect.signature(public).parameters) - {"progress"}
        assert parameters <= set(re.findall(r"\w+", described))
    test = doctest.DocTestParser().get_doctest(text, names_of_the_first_example, name, None, 0)
    assert test.examples and not doctest.DocTestRunner().run(test).failed
