"""Installs pyde in a new environment outside the checkout, and uses it there."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from requirements import ROOT, requirements


def oldest(*groups: str) -> list[str]:
    return [requirement.replace(">=", "==") for requirement in requirements(*groups)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a wheel, an sdist or a git URL")
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    parser.add_argument(
        "--oldest", action="store_true", help="build and run with the oldest declared versions"
    )
    parser.add_argument(
        "--pytest", nargs=argparse.REMAINDER, help="then run the tests, with these arguments"
    )
    options = parser.parse_args()
    source = options.source if "://" in options.source else Path(options.source).resolve()
    unwanted = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}

    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")

        def run(*command: str | Path) -> None:
            if status := subprocess.run(command, cwd=folder, env=environment).returncode:
                sys.exit(f"exit status {status} from {' '.join(map(str, command))}")

        def pip(*arguments: str | Path) -> None:
            run(python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)

        run(options.python, "-m", "venv", folder)
        if options.oldest and not options.source.endswith(".whl"):
            # NumPy's oldest version to build with is newer than its oldest to run with.
            pip("install", *oldest("build"))
            pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", "wheel", source)
            (source,) = Path(folder, "wheel").iterdir()
        pins = oldest("run") if options.oldest else []
        pip("install", "--no-compile", source, *pins)
        run(python, "--version")
        run(python, ROOT / "tools/release/first_use.py")
        if options.pytest is not None:
            pip("install", "--no-compile", *requirements("test"), *pins)
            # In the checkout, the tests would import its package and not the installed one.
            for name in ("tests", "tools", "docs", "examples", ".github"):
                shutil.copytree(ROOT / name, Path(folder, name))
            for name in ("README.md", "pyproject.toml"):
                shutil.copy(ROOT / name, folder)
            run(python, "-m", "pytest", *options.pytest)


if __name__ == "__main__":
    main()
