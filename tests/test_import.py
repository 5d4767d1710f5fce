import shutil
from pathlib import Path

import pytest

import pyde
from pyde.engine._cpu import vector_path


def test_importing_and_optimising_load_only_numpy(run_script):
    done = run_script("""
        import sys

        before = set(sys.modules)
        import pyde

        pyde.optimize(lambda x: x @ x, [(-1, 1)], max_evals=50)
        pyde.optimize(pyde.cec2005.problem(3, 10), max_evals=50)
        loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
        # Cython modules share their helpers through modules that have no file.
        print(*sorted(
            name for name in loaded - sys.stdlib_module_names
            if getattr(sys.modules[name], "__path__", None) or "cython" not in name
        ))
    """)
    assert done.stdout.split() == ["numpy", "pyde"], done.stderr


def test_an_unbuilt_checkout_says_how_to_build(run_script, tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "*.npz", "__pycache__")
    shutil.copytree(Path(pyde.__file__).parent, tmp_path / "pyde", ignore=compiled)
    done = run_script("""
        import sys

        # An editable install would otherwise find the built modules for the copy.
        sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder)]
        import pyde
    """)
    last = done.stderr.splitlines()[-1]
    assert last.startswith("ImportError")
    assert "make build" in last


def test_an_unknown_vector_path_is_refused(run_script):
    done = run_script("import pyde", env={"PYDE_SIMD": "mmx"})
    assert "PYDE_SIMD='mmx'" in done.stderr
    assert "baseline" in done.stderr


def test_classic_de_holds_on_the_baseline_path(run_script):
    if vector_path() == "baseline":
        pytest.skip("the other tests have run on it")
    done = run_script(
        """
        import sys

        import pytest
        from pyde.engine._cpu import vector_path

        assert vector_path() == "baseline"
        sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", sys.argv[1]]))
        """,
        Path(__file__).parent / "engine" / "de" / "test_classic.py",
        env={"PYDE_SIMD": "baseline", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
    )
    assert done.returncode == 0, done.stdout + done.stderr
