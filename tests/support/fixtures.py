"""Fixtures for the tests and the performance suite."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def ttobench():
    beside_checkout = Path(__file__).parents[3] / "shared" / "ttobench"
    folder = Path(os.environ.get("RAILBENCH_TTOBENCH", beside_checkout))
    if not folder.is_dir():
        pytest.skip("TTOBench is not bundled: set RAILBENCH_TTOBENCH to its folder")
    return folder
