"""What macOS and Windows need, with their behaviour imitated."""

import os
import sys
import types

import pytest

from pyde._base import files


def test_a_file_that_is_briefly_open_elsewhere_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError] * 2, os.replace

    def busy(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(files, "_WAITS", (0, 0))
    monkeypatch.setattr(os, "replace", busy)
    files.write_atomically(tmp_path / "a", b"old")
    refusals += [PermissionError] * 3
    with pytest.raises(PermissionError):
        files.write_atomically(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_macos_is_asked_to_empty_the_drives_cache(monkeypatch):
    calls = []
    fcntl = types.SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda *call: calls.append(call))
    monkeypatch.setattr(files, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    files.sync(7)
    assert calls == [(7, 51)]
