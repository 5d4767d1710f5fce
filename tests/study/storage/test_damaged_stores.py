"""A truncated or altered store always gets a clear error, and is left as it is."""

import json
import shutil
import sys
import zlib

import pandas as pd
import pytest

from pyde.study import StudyError, load
from tests.study.support import SAMPLES, small

JOURNAL = (SAMPLES / "format-1" / "journal.jsonl").read_bytes().replace(b"\r\n", b"\n")
RECORDS = [json.loads(line) for line in JOURNAL.splitlines()]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "format-1", tmp_path / "store")


def refusal(folder, data, name="journal.jsonl"):
    (folder / name).write_bytes(data)
    with pytest.raises(StudyError, match=r"journal\.(jsonl|seal)") as caught:
        load(folder)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def with_checksums(rests):
    crc, lines = 0, []
    for rest in rests:
        crc = zlib.crc32(rest, crc)
        lines.append(b'{"crc":"%08x",%s\n' % (crc, rest))
    return b"".join(lines)


def rest_of(record):
    fields = {name: value for name, value in record.items() if name != "crc"}
    return json.dumps(fields, separators=(",", ":")).encode()[1:]


def test_every_truncation(folder):
    ends = [i + 1 for i, byte in enumerate(JOURNAL[:-1]) if byte == 10]
    for size in {*range(0, len(JOURNAL), 37), *ends, len(JOURNAL) - 1}:
        refusal(folder, JOURNAL[:size])


def test_changed_bytes(folder):
    for place in [*range(60), *range(60, len(JOURNAL), 31), len(JOURNAL) - 1]:
        data = bytearray(JOURNAL)
        data[place] ^= 1 << place % 8
        refusal(folder, data)


def test_lines_removed_repeated_or_moved(folder):
    lines = JOURNAL.splitlines(keepends=True)
    for i in range(1, len(lines)):
        refusal(folder, b"".join(lines[:i] + lines[i + 1 :]))
        refusal(folder, b"".join(lines[: i + 1] + lines[i:]))
        refusal(folder, b"".join([*lines[: i - 1], lines[i], lines[i - 1], *lines[i + 1 :]]))


def test_a_damaged_seal_or_a_missing_journal(folder):
    seal = (folder / "journal.seal").read_bytes()
    for place in range(len(seal)):
        refusal(folder, seal[:place], "journal.seal")
        refusal(folder, seal[:place] + bytes([seal[place] ^ 1]) + seal[place + 1 :], "journal.seal")
    (folder / "journal.jsonl").unlink()
    assert "missing" in refusal(folder, seal, "journal.seal")


def test_a_writer_leaves_damage_alone_and_the_advice_works(folder):
    lines = JOURNAL.splitlines(keepends=True)
    damaged = b"".join([*lines[:7], b"\0" * 50, *lines[7:]])
    assert "cut it after line 7 and delete journal.seal" in refusal(folder, damaged)
    with pytest.raises(StudyError, match="line 8"):
        small({"new": {}}, out=folder)
    assert (folder / "journal.jsonl").read_bytes() == damaged
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:7]))
    (folder / "journal.seal").unlink()
    assert len(load(folder).runs) == 3


def test_a_newer_format(folder):
    assert "newer release" in refusal(folder, JOURNAL.replace(b'"format":1', b'"format":99'))


def test_windows_line_ends_are_no_damage(folder):
    (folder / "journal.jsonl").write_bytes(JOURNAL.replace(b"\n", b"\r\n"))
    assert len(load(folder).runs) == 12


@pytest.mark.parametrize("value", [..., None, -1, 10**400, "x", [], [[1]], {"a": 1}, float("nan")])
def test_nonsense_with_a_right_checksum_is_refused_or_harmless(folder, value):
    (folder / "journal.seal").unlink()
    sound = load(folder).runs
    # Fields in which a value of the right type is no damage, since nothing else depends on them.
    harmless = {
        "facts": [{"a": 1}],
        "settings": [{"a": 1}],
        "failure": ["x"],
        "evals": [None],
    }
    for index in (1, 3, 4, len(RECORDS) - 1):
        for name in RECORDS[index].keys() - {"crc"}:
            record = {**RECORDS[index], name: value}
            if value is ...:
                del record[name]
            records = [*RECORDS[:index], record, *RECORDS[index + 1 :]]
            data = with_checksums(map(rest_of, records))
            if value in harmless.get(name, []):
                (folder / "journal.jsonl").write_bytes(data)
                others = [column for column in sound if column != name]
                pd.testing.assert_frame_equal(load(folder).runs[others], sound[others])
            else:
                # A solver under another name is missed only where its first run stands.
                line = 5 if (name, value) == ("name", "x") else index + 1
                assert f"line {line} is no valid record" in refusal(folder, data)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_huge_and_deep_files_under_a_memory_cap(tmp_path, run_script, plain_memory):
    header = rest_of(RECORDS[0])
    files = {
        "deep/journal.jsonl": with_checksums([header, b'"kind":' + b"[" * 500_000]),
        "endless/journal.jsonl": with_checksums([header]),
        "zeros/journal.jsonl": b"",
        "seal/journal.seal": b"",
        "huge.csv": b"solver,dim,function,run,error\n",
        "rows.csv": b"solver,dim,function,run,error\n" + b"\n" * 40_000_000,
        "full.csv": b"solver,dim,function,run,error\n" + b"A,10,9,1,5\n" * 1_900_000,
    }
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with (tmp_path / name).open("wb") as file:
            file.write(data)
            if len(data) < 1000:
                file.truncate(1 << 32)  # sparse
    finished = run_script(
        """
        import resource, sys, psutil, pyde.study
        cap = psutil.Process().memory_info().vms + (150 << 20)
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        for source in sys.argv[1:]:
            try:
                pyde.study.load(source)
            except pyde.study.StudyError as error:
                print(error)
        """,
        *(name.partition("/")[0] for name in files),
    )
    causes = [
        "not JSON",
        "checksum",
        "does not start",
        "seal is damaged",
        "larger than",
        "lines",
        "memory",
    ]
    for line, cause in zip(finished.stdout.splitlines(), causes, strict=True):
        assert cause in line
    for name in files:
        (tmp_path / name).unlink()
