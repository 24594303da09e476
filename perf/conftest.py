"""Adds each benchmark's CPU time and memory, which pytest-benchmark stores but does not print."""

import pytest

from railbench.benchmark import solve
from support.fixtures import ttobench  # noqa: F401

FIGURES = pytest.StashKey[dict]()


@pytest.fixture(autouse=True)
def _collect_figures(request, benchmark):
    yield
    request.config.stash.setdefault(FIGURES, {})[request.node.name] = benchmark.extra_info


@pytest.fixture
def measure(benchmark):
    """Solve in a process of its own, as a suite does, so that the memory is this run's alone."""

    def run(problem, solver, **options):
        keywords = {"excess": False, "time_limit_s": 900}
        row = benchmark.pedantic(solve, (problem, solver, options), keywords).row
        assert row["status"] == "solved", row["message"]
        for key in ("cpu_time_s", "build_time_s", "peak_memory_mb", "energy_mj"):
            if row[key] is not None:
                benchmark.extra_info[key] = round(row[key], 2)
        return row

    return run


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("CPU time and memory")
    for name, figures in config.stash.get(FIGURES, {}).items():
        if figures:
            listed = "  ".join(f"{key}={value}" for key, value in figures.items())
            terminalreporter.write_line(f"{name:64} {listed}")
