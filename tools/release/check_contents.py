"""Checks that a wheel holds the checkout's modules, stubs and data, and nothing else."""

import re
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPILED = re.compile(r"\.[^./]+\.(so|pyd)$")


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
    # A compiled module stands for its source.
    assert not any(name.endswith(".pyx") for name in names), "the wheel holds Cython source"
    held = {COMPILED.sub(".pyx", name) for name in names if ".dist-info/" not in name}
    wanted = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "pyde").rglob("*")
        if path.is_file() and path.suffix not in {".pxd", ".pyc", ".so", ".pyd", ".c", ".h"}
    }
    wanted.add("pyde/_base/_cython.pyx")  # Cython's support code, which has no source
    assert {"pyde/py.typed", "pyde/cec2005/constants.npz"} <= wanted
    if held != wanted:
        sys.exit(f"{wheel} lacks {sorted(wanted - held)} and has extra {sorted(held - wanted)}")
    assert any(name.endswith("/licenses/LICENSE") for name in names), "the licence is missing"
    print(f"{wheel} holds the package's {len(held)} files and nothing else.")


if __name__ == "__main__":
    main(*sys.argv[1:])
