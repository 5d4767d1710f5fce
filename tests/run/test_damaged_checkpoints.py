"""Truncated, altered, foreign and newer files: a clear error, and the file left as it was."""

import contextlib
import functools
import hashlib
import json
import os
import pickle
import sys

import numpy as np
import psutil
import pytest

import pyde
from pyde._run.checkpoint import format
from tests.support import Recorder, bumpy

BOX = [(1, 5)] * 2


class Saved:
    """The checkpoint of a run stopped within a generation, and ways to try other contents."""

    def __init__(self, path, method):
        self.path = path
        self.options = {"method": method, "max_evals": 300, "seed": 1, "checkpoint": path}
        with pytest.raises(pyde.Interrupted):
            pyde.optimize(Recorder(bumpy, 200, KeyboardInterrupt()), BOX, **self.options)
        self.content = path.read_bytes()
        self.first, line, self.numbers = self.content[:-32].split(b"\n", 2)
        self.header = json.loads(line)

    def forged(self, header=None, numbers=None):
        """With a digest that matches."""
        line = header if isinstance(header, bytes) else json.dumps(header or self.header).encode()
        body = b"\n".join([self.first, line, self.numbers if numbers is None else numbers])
        return body + hashlib.sha256(body).digest()

    def refusal(self, content):
        """The error message; None if the run went on, in which case it did so soundly."""
        self.path.write_bytes(content)
        func = Recorder(bumpy)
        try:
            result = pyde.optimize(func, BOX, **self.options)
        except format.CheckpointError as error:
            message = str(error)
        else:
            points = np.array([*func.points, *result.population, result.x])
            assert ((points >= 1) & (points <= 5)).all()
            assert len(func.points) <= 302
            return None
        assert str(self.path) in message
        assert self.path.read_bytes() == content
        return message


@pytest.fixture
def saved(tmp_path):
    return Saved(tmp_path / "run", "classic")


@pytest.fixture(autouse=True)
def no_syncing(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@contextlib.contextmanager
def memory_cap():
    """200 MB above what the process has now; no cap under ASan, which cannot run with one."""
    if os.environ.get("PYDE_SANITIZE") == "1":
        yield
        return
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on addresses")
    import resource

    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(
        resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2 * 10**8, limits[1])
    )
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


def places(size):
    return [*range(24), *range(24, size - 34, 37), *range(size - 34, size)]


def test_truncated_altered_and_lengthened_files(saved):
    content = saved.content
    with memory_cap():
        for k in places(len(content)):
            assert "damaged" in saved.refusal(content[:k])
            assert saved.refusal(content[:k] + bytes([content[k] ^ 4]) + content[k + 1 :])
        assert "damaged" in saved.refusal(content + b"\n")
        assert "damaged" in saved.refusal(content.replace(b"\n", b"\r\n"))
    assert saved.refusal(content) is None


@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n", pickle.dumps({}), b"PK\x03\x04" * 99])
def test_a_foreign_file(saved, content):
    assert "not a pyde checkpoint" in saved.refusal(content)


def test_a_file_from_a_newer_release(saved):
    saved.first = b"pyde checkpoint %d" % (format.VERSION + 1)
    assert "from a newer release" in saved.refusal(saved.forged())


def test_sizes_that_lie(saved):
    name, kind, _ = saved.header["arrays"][0]
    with memory_cap():
        for entry in [
            *([name, kind, count] for count in (-1, 10**9, 10**30, 1.5, "9", [1], None)),
            [name, "O", 1],
            [[name], kind, 1],
            name,
        ]:
            header = saved.header | {"arrays": [entry, *saved.header["arrays"][1:]]}
            assert "damaged" in saved.refusal(saved.forged(header))
        for line in [b"[" * 10**5, b"[]", b"\xff", b'"' + b"a" * 2**21, b"1" * 5000]:
            assert "damaged" in saved.refusal(saved.forged(line))
        assert "damaged" in saved.refusal(saved.forged(numbers=saved.numbers + bytes(8)))


@pytest.mark.usefixtures("plain_memory")
def test_a_sound_file_too_large_for_memory(saved):
    count = 30_000_000
    start = saved.first + b'\n{"arrays": [["members", "f8", %d]]}\n' % count
    digest = hashlib.sha256(start)
    for _ in range(240):
        digest.update(bytes(10**6))
    with saved.path.open("wb") as file:
        file.write(start)
        file.seek(8 * count, 1)
        file.write(digest.digest())
    with memory_cap(), pytest.raises(ValueError, match="do not fit in memory"):
        pyde.optimize(bumpy, BOX, **saved.options)


def test_any_field_of_the_header_may_be_anything(saved):
    assert saved.refusal(saved.forged()) is None
    for name in saved.header:
        without = {key: value for key, value in saved.header.items() if key != name}
        for header in [
            without,
            *(without | {name: junk} for junk in (None, -1, "z", [{}], {"a": 1})),
        ]:
            refusal = saved.refusal(saved.forged(header))
            assert refusal or name not in ("seed", "settings", "arrays")


def test_any_number_of_the_state_may_be_anything(method, tmp_path):
    saved, start, refused = Saved(tmp_path / "run", method), 0, set()
    refusal = functools.cache(saved.refusal)  # many of the changes give the same file
    junk = {"f8": [np.nan, np.inf, -1, 1e308], "i8": [-1, 0, 1, 5, 2**40, 2**63 - 1], "u8": [0]}
    for name, kind, count in saved.header["arrays"]:
        for value in junk[kind]:
            # The first number alone, and all of them.
            for length in {min(count, 1), count}:
                numbers = bytearray(saved.numbers)
                numbers[start : start + 8 * length] = np.full(length, value, "<" + kind).tobytes()
                if refusal(saved.forged(numbers=numbers)):
                    refused.add(name)
        start += 8 * count
    assert refused >= {"random", "nfev", "count", "trials", "scores", "best", "history"}
