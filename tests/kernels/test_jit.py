import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

from rapkit.kernels import jit

find_folder = jit._cache_folder.__wrapped__


def test_a_changed_kernel_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = set()
    for body in ("pass", "return"):
        (tmp_path / "k.py").write_text(f"from rapkit.kernels.jit import kernel\ndef f(): {body}")
        folders.add(Path(find_folder(tmp_path / "k.py")))
        jit._kernel_source.cache_clear()
    assert [folder.parent for folder in folders] == [tmp_path / "cache" / "rapkit"] * 2


def test_with_no_writable_home_the_temporary_folder_serves(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(jit.platformdirs, "user_cache_path", lambda _: tmp_path / "file")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert Path(find_folder(tmp_path)).parents[1] == tmp_path


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def double(number):
        return 2 * number

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert jit.kernel(double)(21) == 42


def test_the_shortcuts_suit_the_installed_numba():
    """If this fails, rapkit works but starts more slowly. Bring `shortcuts.py` up to date."""
    assert jit.shortcuts is not None


SCRIPT = """
import sys
import numba.core.caching, numba.core.compiler, numba.core.cpu
{change}
import rapkit
from rapkit.kernels import jit
from rapkit.options.workspace import _prepare
{restore}
assert jit.shortcuts is None
assert _prepare.targetoptions.keys() <= {{"nopython", "nogil", "error_model", "boundscheck"}}
"""
SOLVE = """
parts = [rapkit.Subsystem(name, [rapkit.Component("x", 0.5, {"cost": 1})]) for name in "ab"]
assert rapkit.solve(rapkit.Problem(parts, {"cost": 4})).solution.counts == ((2,), (2,))
assert _prepare.signatures
"""
CACHE = "numba.core.caching.Cache"


@pytest.mark.parametrize(
    ("change", "restore"),
    [
        # Numba itself needs the method, so it is put back for the solve.
        (
            f"old = {CACHE}._load_overload; del {CACHE}._load_overload",
            f"{CACHE}._load_overload = old{SOLVE}",
        ),
        (f"{CACHE}.flush = lambda self, more: None", ""),
        ("del numba.core.cpu._options_mixin.forceinline", ""),
        ("del numba.core.compiler.Compiler", ""),
    ],
    ids=["a method is gone", "a method has changed", "an option is gone", "a class is gone"],
)
def test_plain_njit_takes_over_when_numba_has_changed(tmp_path, change, restore):
    command = [sys.executable, "-c", SCRIPT.format(change=change, restore=restore)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
