"""The manual's pages on the Python API and on times of concentration say what the code does."""

import doctest
import inspect
import re

from support import ROOT

from thalweg import core
from thalweg.core.catchment.timing.methods import METHODS

PAGE = (ROOT / "docs" / "python.md").read_text("utf-8")


def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0))
    assert (outcome.failed, outcome.attempted) == (0, PAGE.count(">>>"))
    assert {file.name for file in tmp_path.iterdir()} == {"d8.tif", "area.tif", "length.tif"}


def test_every_public_name_is_on_the_page_with_its_true_first_parameters():
    assert [name for name in core.__all__ if not re.search(rf"`{name}[`(]", PAGE)] == []
    for name, listed in re.findall(r"`(\w+)\((\w.*?)\)`", PAGE):
        assert ", ".join(inspect.signature(getattr(core, name)).parameters).startswith(listed), name


def test_the_ranges_of_use_are_those_of_the_report():
    page = (ROOT / "docs" / "time-of-concentration.md").read_text("utf-8")
    for method in METHODS.values():
        assert f"| {method.name} | {method.meant_for} |" in page
