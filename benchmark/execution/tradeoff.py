"""Energy against running time: one solver at many running times, each plan refereed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from ...problems import InputError, Problem, check_feasible, minimum_running_time_s
from ...problems.errors import did_you_mean
from ...problems.limits import MAX_TIME_S
from ...reports.driving.curve import CurvePoint
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import Catalog
from ..results.rows import Row
from .jobs import BenchmarkCase, Job, execute_locally, perform

# Running times are whole multiples of this, so that they can be typed into a problem file.
_STEP_S = 0.01
# Between closer points, the saving of a second would be mostly the solver's own error.
_CLOSEST_S = 0.1
# If the shortest running times give no valid plan, so many more solves narrow the gap.
_HALVINGS = 4
_TIME_KEYS = (
    "earliest_arrival_s",
    "latest_arrival_s",
    "earliest_departure_s",
    "latest_departure_s",
)


@dataclass(frozen=True)
class CurveSettings:
    """`train` is the one whose time varies, by default the last. The others keep their times."""

    solver: str
    options: Mapping[str, str]
    train: str | None
    points: int
    supplement_pct: float
    keep_windows: bool


@dataclass(frozen=True)
class EnergyCurve:
    """No plan is quicker than `minimum_s`, which leaves out the signalling.

    The curve starts at `start_s`. That is later if the solver's quickest plan takes longer.
    """

    train: str
    minimum_s: float
    start_s: float
    has_windows: bool
    points: list[CurvePoint]


def energy_curve(
    problem: Problem, settings: CurveSettings, plugins: Iterable[str], limits: Limits
) -> EnergyCurve:
    index = _train_index(problem, settings.train)
    if not settings.keep_windows:
        problem = _without_time_windows(problem, index)
    minimum_s, train = _least_time_s(problem, index), problem.trains[index]
    with Sandbox(limits) as sandbox:
        setup = Catalog(sandbox, plugins).setup(settings.solver, settings.options, as_text=True)
        if setup.entry.is_controller:
            raise InputError(
                f"{settings.solver} is a controller, but the curve is one of plans for the ideal "
                "train; choose a planner, or sweep the running time in a suite"
            )

        @cache
        def row_at(time_s: float) -> Row:
            job = Job(_case_at(problem, index, time_s), setup, limits)
            return job.row(perform(job, partial(execute_locally, sandbox)))

        start_s = _start_s(minimum_s, index, row_at)
        rows = {t: row_at(t) for t in _times_s(start_s, train.running_time_s, settings)}
        _approach_the_minimum(rows, row_at)
    has_windows = _without_time_windows(problem, index) != problem
    return EnergyCurve(train.name, minimum_s, start_s, has_windows, _points(rows, index, start_s))


def _train_index(problem: Problem, name: str | None) -> int:
    """The last train is the default, as it alone can take longer without holding up another."""
    names = [train.name for train in problem.trains]
    if name is not None and name not in names:
        raise InputError(f"there is no train {name!r}; {did_you_mean(name, names)}")
    return len(names) - 1 if name is None else names.index(name)


def _with_train(problem: Problem, index: int, **changes: Any) -> Problem:
    trains = list(problem.trains)
    trains[index] = trains[index].model_copy(update=changes)
    return problem.model_copy(update={"trains": tuple(trains)})


def _case_at(problem: Problem, index: int, time_s: float) -> BenchmarkCase:
    """The problem in which one train has this running time instead of its own times of arrival."""
    retimed = _with_train(problem, index, running_time_s=time_s, earliest_arrival_s=None)
    return BenchmarkCase(retimed, problem.name)


def _without_time_windows(problem: Problem, index: int) -> Problem:
    """Dwells and bounds on speed stay."""
    train = problem.trains[index]
    stops = tuple(stop.model_copy(update=dict.fromkeys(_TIME_KEYS)) for stop in train.stops)
    untimed = {"earliest_s": None, "latest_s": None}
    points = tuple(point.model_copy(update=untimed) for point in train.timing_points)
    return _with_train(problem, index, stops=stops, timing_points=points)


def _on_a_step(time_s: float) -> float:
    return round(ceil(time_s / _STEP_S - 1e-6) * _STEP_S, 2)


def _least_time_s(problem: Problem, index: int) -> float:
    """The flat-out run, or longer if windows or the running order hold the train back."""
    # The trains behind cannot hold this one back, and they would be late if it took very long.
    problem = problem.model_copy(update={"trains": problem.trains[: index + 1]})

    def is_possible(time_s: float) -> bool:
        return _case_at(problem, index, time_s).infeasibility is None

    low = _on_a_step(minimum_running_time_s(problem.routes()[index]))
    if is_possible(low):
        return low
    high = MAX_TIME_S
    check_feasible(_case_at(problem, index, high).problem)
    while high - low > 1.5 * _STEP_S:
        middle = _on_a_step((low + high) / 2)
        low, high = (low, middle) if is_possible(middle) else (middle, high)
    return high


def _start_s(minimum_s: float, index: int, row_at: Callable[[float], Row]) -> float:
    """Asked for less than the signals allow, most solvers hand in the quickest plan they find."""
    if trains := row_at(minimum_s)["trains"]:
        reached_s = _on_a_step(trains[index]["running_time_s"])
        if minimum_s + _CLOSEST_S < reached_s <= MAX_TIME_S and row_at(reached_s)["valid"]:
            return reached_s
    return minimum_s


def _times_s(minimum_s: float, planned_s: float, settings: CurveSettings) -> list[float]:
    """They crowd near the minimum, where the curve is steepest. The timetable's is among them."""
    span_s = min(minimum_s * settings.supplement_pct / 100, MAX_TIME_S - minimum_s)
    times = [minimum_s, *[planned_s] * (planned_s > minimum_s)]
    for time_s in (minimum_s + span_s * np.linspace(1, 0, settings.points) ** 2).tolist():
        if min(abs(time_s - other) for other in times) >= _CLOSEST_S:
            times.append(_on_a_step(time_s))
    return sorted(times)


def _approach_the_minimum(rows: dict[float, Row], row_at: Callable[[float], Row]) -> None:
    """Bisect between the shortest running time with a valid plan and the failure below it."""
    for _ in range(_HALVINGS):
        high = min((time_s for time_s, row in rows.items() if row["valid"]), default=0.0)
        low = max((time_s for time_s in rows if time_s < high), default=high)
        if high - low < 2 * _CLOSEST_S:
            return
        middle = _on_a_step((low + high) / 2)
        rows[middle] = row_at(middle)


def _points(rows: Mapping[float, Row], index: int, minimum_s: float) -> list[CurvePoint]:
    """Only a valid plan has figures. The saving is the slope towards the next such plan."""
    real = {
        time_s: (row["trains"][index]["running_time_s"], row["energy_mj"])
        for time_s, row in sorted(rows.items())
        if row["valid"]
    }
    savings = {
        planned_s: (energy - next_energy) / (next_s - time_s)
        for (planned_s, (time_s, energy)), (_, (next_s, next_energy)) in pairwise(real.items())
        if next_s - time_s >= _CLOSEST_S / 2
    }
    points = []
    for planned_s, row in sorted(rows.items()):
        time_s, energy_mj = real.get(planned_s, (None, None))
        reasons = row["violations"] or [f"{row['status']}: {row['message']}"]
        points.append(
            CurvePoint(
                planned_s,
                100 * (planned_s / minimum_s - 1),
                time_s,
                energy_mj,
                savings.get(planned_s),
                row["valid"],
                "" if row["valid"] else "; ".join(reasons),
            )
        )
    return points
