"""A damaged or full cache of machine code costs a compilation, and never a run or its answer."""

import errno
import importlib
import pickle
import shutil
import sys
from pathlib import Path

import numba
import pytest

from qeckit.support import kernel_cache
from qeckit.support.kernel_cache import KernelCache


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes the kernel as a new process would: with nothing but the files to go by."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(KernelCache, "_has_complained", False)

    def make(factor=3):
        Path("scaling.py").write_text(
            f"from qeckit.support.compilation import kernel\nFACTOR = {factor}\n"
            "@kernel\ndef scaled(number):\n    return FACTOR * number\n"
        )
        kernel_cache.source_stamp.cache_clear()
        kernel_cache._read.cache_clear()
        sys.modules.pop("scaling", None)
        importlib.invalidate_caches()
        return importlib.import_module("scaling").scaled

    yield make
    sys.modules.pop("scaling", None)


def cache_file(ending):
    (path,) = Path("cache").rglob(f"*{ending}")
    return path


def answer_and_hits(kernel, number=5):
    return kernel(number), sum(kernel.stats.cache_hits.values())


def fill_disk(monkeypatch, writes_left):
    write_bytes, writes = Path.write_bytes, iter(range(writes_left))

    def write(path, content):
        if next(writes, None) is not None:
            return write_bytes(path, content)
        write_bytes(path, content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write)


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_damaged_file_is_rebuilt(fresh_kernel, ending):
    assert answer_and_hits(fresh_kernel()) == (15, 0)
    whole = cache_file(ending).read_bytes()
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for damaged in (b"", whole[:middle], bytes(len(whole)), flipped):
        cache_file(ending).write_bytes(damaged)
        assert answer_and_hits(fresh_kernel()) == (15, 0)
        assert answer_and_hits(fresh_kernel()) == (15, 1)


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced_is_bypassed(fresh_kernel, ending, capsys):
    fresh_kernel()(5)
    (path := cache_file(ending)).unlink()
    path.mkdir()  # Permissions would not stop a test that runs as root.
    assert answer_and_hits(fresh_kernel()) == (15, 0)
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_a_cache_folder_that_is_lost_during_a_run_is_bypassed(fresh_kernel):
    kernel = fresh_kernel()
    shutil.rmtree("cache")
    Path("cache").touch()
    assert kernel(5) == 15


def test_a_full_disk_never_revives_the_code_of_an_older_source(fresh_kernel, monkeypatch, capsys):
    assert fresh_kernel(factor=3)(5) == 15
    fill_disk(monkeypatch, writes_left=1)  # The new index fits, and the new code does not.
    assert fresh_kernel(factor=4)(5) == 20
    assert fresh_kernel(factor=4)(5) == 20
    assert capsys.readouterr().err.count("No space left on device") == 1
    assert not list(Path("cache").rglob("*.tmp"))


def test_a_full_disk_never_swaps_the_code_of_two_signatures(fresh_kernel, monkeypatch):
    assert fresh_kernel()(5) == 15
    cache_file(".nbi").write_bytes(b"")
    fill_disk(monkeypatch, writes_left=1)
    assert fresh_kernel()(0.5) == 1.5
    assert answer_and_hits(fresh_kernel(), 0.5) == (1.5, 0)


def test_an_older_release_takes_the_index_for_another_version(fresh_kernel):
    fresh_kernel()(5)
    assert pickle.loads(cache_file(".nbi").read_bytes()) != numba.__version__
