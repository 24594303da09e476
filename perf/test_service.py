"""A day's service: 200 trains on a metro line of 14 stations, with the excess and the bound."""

import numpy as np
import pytest

from railbench.benchmark import referee, solve
from railbench.problems import read_plan, write_controls
from railbench.solvers.convex import Convex
from support.services import metro_service

_EVERY_180_S = 180 * np.arange(200)
# Three trains follow the one before them so closely that they are held up.
_THREE_CLOSE = _EVERY_180_S - 122 * np.isin(np.arange(200), [20, 90, 150])
_UNEVEN = np.random.default_rng(0).integers(150, 300, 200).cumsum()

DAYS = {
    "regular": (_EVERY_180_S, "movement-authority", ("all",)),
    "fixed-block": (_EVERY_180_S, "fixed-block", ("all",)),
    "moving-block": (_EVERY_180_S, "moving-block", ("all",)),
    "three-kinds": (_EVERY_180_S, "movement-authority", ("all", "long", "short")),
    "uneven": (_UNEVEN, "movement-authority", ("all",)),
    "three-close": (_THREE_CLOSE, "movement-authority", ("all",)),
}


def day(name):
    departures_s, signalling, kinds = DAYS[name]
    return metro_service(departures_s, signalling, 14, kinds)


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        *((name, "greedy-direct") for name in DAYS),
        *(("regular", solver) for solver in ("convex", "cruise", "simultaneous-direct")),
    ],
)
@pytest.mark.benchmark(group="a day's service")
def test_solving_a_day(benchmark, name, solver):
    row = benchmark.pedantic(solve, (day(name), solver)).row
    assert row["valid"], row["violations"]
    assert None not in (row["excess_energy_mj"], row["lower_bound_mj"]), row["excess_note"]
    benchmark.extra_info["cpu_time_s"] = round(row["cpu_time_s"], 2)


@pytest.mark.benchmark(group="a day's service")
def test_checking_a_day(benchmark, tmp_path):
    problem, path = day("regular"), tmp_path / "controls.csv"
    write_controls(Convex().solve(problem), path)
    assert benchmark.pedantic(lambda: referee(problem, read_plan(path, problem)).trimmed)
