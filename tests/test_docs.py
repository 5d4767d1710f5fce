"""Runs the examples in the manual and in the docstrings."""

import doctest
import importlib
import pkgutil
import re
import sys
from pathlib import Path

import pytest

import pyde

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each block, compiled so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python\n"), f"{page.name} has a block that does not end"
    for block in blocks:
        source = re.sub(f"(?m)^{block[1]}", "", block[2])
        yield compile("\n" * text.count("\n", 0, block.start(2)) + source, str(page), "exec")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page):
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        exec(example, namespace)


def docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(pyde.__path__, "pyde.")]
    modules = [
        pyde,
        *(importlib.import_module(name) for name in names if not re.search("__main__|hook-", name)),
    ]
    finder = doctest.DocTestFinder()
    found = [test for module in modules for test in finder.find(module, globs={"pyde": pyde})]
    return [test for test in found if test.examples]


def test_the_examples_in_docstrings_give_what_they_show():
    tests, report = docstring_examples(), []
    assert {"pyde", "pyde._run.optimize.optimize"} <= {test.name for test in tests}
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for test in tests:
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)
