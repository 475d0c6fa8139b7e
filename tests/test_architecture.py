import ast
import graphlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.support import compilation

PACKAGE = Path(qk.__file__).parent
ROWS = [
    {"support"},
    {"algebra"},
    {"codes", "circuits", "min_weight"},
    {"noise"},
    {"faults", "simulators"},
    {"analysis", "decoders", "detectors"},
    {"extraction"},
    {"gadgets"},
    {"experiments", "estimation"},
    {"results", "formats"},
    {"collection"},
    {"laboratory", "discovery"},
    {"plots"},
    {"report"},
    {"api"},
    {"cli"},
]
ROW_OF = {name: index for index, row in enumerate(ROWS) for name in row}
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.glob("*/**/*.py")
}


def imported_names(path):
    """Every import of a file, also those inside functions and those for type checkers."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_files(path):
    for name in imported_names(path):
        if name.split(".")[0] == "qeckit":
            module = name if name in FILES else name.rpartition(".")[0]
            assert module in FILES, f"{path} imports {name}, which is in no file of a folder"
            yield module


def test_every_file_is_in_a_folder_of_the_layout():
    assert {name.split(".")[1] for name in FILES} == set(ROW_OF)
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__"}


def test_the_tests_mirror_the_package():
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert tested == set(ROW_OF)


def test_each_package_says_what_it_does():
    for path in PACKAGE.glob("**/__init__.py"):
        assert len(ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))).split()) > 8, path


def test_imports_run_one_way():
    for name, path in FILES.items():
        own = name.split(".")[1]
        for module in imported_files(path):
            other = module.split(".")[1]
            assert other == own or ROW_OF[other] < ROW_OF[own], f"{name} imports {module}"


def test_no_files_import_each_other_in_a_circle():
    imports = {name: set(imported_files(path)) for name, path in FILES.items()}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == set(FILES)


def test_the_simulators_never_call_stim():
    for path in PACKAGE.glob("simulators/*.py"):
        assert all(name.split(".")[0] != "stim" for name in imported_names(path))


@pytest.mark.parametrize("name", qk.__all__)
def test_each_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(getattr(qk, name))


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])

    def double(number):
        return 2 * number

    assert compilation.kernel(double)(4) == 8


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "middle.py").write_text("from mine.inner import (\n    STEP,\n)\n")
    (folder / "outer.py").write_text(
        "from mine import middle\nfrom qeckit.support.compilation import kernel\n"
        "@kernel\ndef step():\n    return middle.STEP\n"
    )
    script = "from mine.outer import step; print(step(), sum(step.stats.cache_hits.values()))"
    outputs = []
    for value in (1, 1, 22):
        (folder / "inner.py").write_text(f"STEP = {value}\n")
        outputs.append(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert outputs == [["1", "0"], ["1", "1"], ["22", "0"]]


def test_the_api_reference_is_current():
    docs = Path(__file__).parent.parent / "docs"
    # Another test deletes a member and puts it back, which changes its place in the class.
    script = "import runpy, sys; print(runpy.run_path(sys.argv[1])['page'](), end='')"
    words = [sys.executable, "-X", "utf8", "-c", script, docs / "make_api.py"]
    page = subprocess.check_output(words, encoding="utf-8")
    assert page == (docs / "api.md").read_text(encoding="utf-8"), "run docs/make_api.py"
    assert all(f"**`{name}" in page for name in qk.__all__)
