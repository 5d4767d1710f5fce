"""The check of imports finds what it is there to find."""

from tools.check_imports import faults, read_imports


def faults_of(folder, files):
    for name, text in files.items():
        (folder / "pyde" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "pyde" / name).write_text(text)
    return faults(read_imports(folder / "pyde"))


def test_an_import_from_above(tmp_path):
    files = {"engine/_a.pyx": "def f():\n    from pyde._run import b", "_run/b.py": ""}
    assert faults_of(tmp_path, files) == ["pyde.engine._a imports pyde._run.b, which is above it"]


def test_a_circle_through_a_cimport(tmp_path):
    files = {"engine/a.pxd": "from pyde.engine.b cimport B", "engine/b.pyx": "import pyde.engine.a"}
    [fault] = faults_of(tmp_path, files)
    assert fault.startswith("a circle")
