"""Fixtures for the tests and the performance suite."""

import os
from pathlib import Path

import pytest


def _third_party_folder(name, variable):
    """The tests skip only if nothing is there. A folder that is named or present must be usable."""
    beside_checkout = Path(__file__).parents[3] / "shared" / name.lower()
    folder = Path(os.environ.get(variable) or beside_checkout)
    if not os.environ.get(variable) and not folder.exists():
        pytest.skip(f"{name} is not bundled: set {variable} to its folder")
    if not folder.is_dir() or not any(folder.iterdir()):
        pytest.fail(f"{folder} should hold the files of {name}")
    return folder


@pytest.fixture(scope="session")
def ttobench():
    return _third_party_folder("TTOBench", "RAILBENCH_TTOBENCH")


@pytest.fixture(scope="session")
def railtoolkit():
    return _third_party_folder("railtoolkit", "RAILBENCH_RAILTOOLKIT")
