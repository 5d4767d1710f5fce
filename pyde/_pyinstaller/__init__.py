"""Tells PyInstaller what it cannot see: the imports of compiled modules, and the data files."""

import os


def hook_folders() -> list[str]:
    return [os.path.dirname(__file__)]
