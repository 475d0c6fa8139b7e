import ast
import inspect
import runpy
from pathlib import Path

import pytest

import qeckit as qk
from qeckit import compilation

PACKAGE = Path(qk.__file__).parent
ROWS = [
    {"errors", "compilation", "display", "progress"},
    {"algebra"},
    {"codes", "circuits", "search"},
    {"formats", "simulators"},
    {"analysis", "decoders"},
    {"protocols"},
    {"estimation"},
    {"runs"},
    {"plots"},
    {"cli"},
]
ROW_OF = {name: index for index, row in enumerate(ROWS) for name in row}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (module.split(".") for module in modules)


def test_imports_run_one_way():
    for path in PACKAGE.glob("*/*.py"):
        own = path.parent.name
        for parts in imported_parts(path):
            if parts[0] == "qeckit" and len(parts) > 1 and parts[1] != own:
                assert ROW_OF[parts[1]] < ROW_OF[own], f"{path} imports {parts}"


def test_the_simulators_never_call_stim():
    for path in PACKAGE.glob("simulators/*.py"):
        assert all(parts[0] != "stim" for parts in imported_parts(path))


@pytest.mark.parametrize("name", qk.__all__)
def test_each_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(getattr(qk, name))


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])

    def double(number):
        return 2 * number

    assert compilation.kernel(double)(4) == 8


def test_the_api_reference_is_current():
    docs = Path(__file__).parent.parent / "docs"
    page = runpy.run_path(str(docs / "make_api.py"))["page"]()
    assert page == (docs / "api.md").read_text(encoding="utf-8"), "run docs/make_api.py"
    assert all(f"**`{name}" in page for name in qk.__all__)
