import errno
import tempfile
from pathlib import Path

from numba.core.caching import IndexDataCacheFile

from rapkit.kernels import jit

find_folder = jit._cache_folder.__wrapped__


def test_a_changed_kernel_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = set()
    for body in ("pass", "return"):
        (tmp_path / "k.py").write_text(f"from rapkit.kernels.jit import kernel\ndef f(): {body}")
        folders.add(Path(find_folder(tmp_path)))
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
