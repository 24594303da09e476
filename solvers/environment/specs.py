"""The environments' entries in Gymnasium's registry, and their arguments as JSON."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from gymnasium.envs.registration import EnvSpec, registry
from pydantic import BaseModel

from ...problems import (
    Conditions,
    Problem,
    Stock,
    Train,
    Trajectory,
    load_conditions,
    load_problem,
)
from ...problems.readers.validation import validate
from ...problems.route import build_route
from ..toolkit import Profile

_TRAJECTORY_KEYS = ("position_m", "time_s", "speed_mps", "force_n", "limit_mps")
_PROFILE_KEYS = ("position_m", "kinetic", "extra_time_s", "departures_s")


class PortableSpec(EnvSpec):
    """A spec whose JSON holds its problem, its conditions and the runs of the trains ahead."""

    @classmethod
    def of(cls, spec: EnvSpec) -> Self:
        return cls(**{each.name: getattr(spec, each.name) for each in fields(spec) if each.init})

    def to_json(self) -> str:
        return EnvSpec.to_json(replace(self, kwargs=_plain(self.kwargs)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


OPEN_LOOP = PortableSpec("railbench/Drive-v0", "railbench.solvers.environment:DriveEnv")
# The referee scores the closed loop, so that environment is part of the benchmark. Gymnasium loads
# it when it is made, and a controller that imports this package never does.
CLOSED_LOOP = PortableSpec(
    "railbench/Drive-v1", "railbench.benchmark.execution.training.environment:ClosedLoopEnv"
)
for _spec in (OPEN_LOOP, CLOSED_LOOP):
    registry.setdefault(_spec.id, _spec)


def _plain(value: Any) -> Any:
    match value:
        case BaseModel():
            return value.model_dump(mode="json")
        case Path():
            return str(value.absolute() if value.exists() else value)
        case np.ndarray() | np.generic():
            return value.tolist()
        case Trajectory():
            return _plain({key: getattr(value, key) for key in _TRAJECTORY_KEYS})
        case Profile(route=route):
            run = {key: getattr(value, key) for key in _PROFILE_KEYS}
            return _plain(run | {key: getattr(route, key) for key in ("train", "stock", "halts_m")})
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
    return value


def problem_from(given: Problem | Mapping[str, Any] | str | Path) -> Problem:
    if isinstance(given, str | Path):
        return load_problem(given)
    return validate(Problem, given, "problem")


def conditions_from(given: Conditions | Mapping[str, Any] | str | Path) -> Conditions:
    if isinstance(given, str | Path):
        return load_conditions(given)
    return validate(Conditions, given, "conditions")


def ahead_from(given: Mapping[str, Any] | None, problem: Problem) -> dict[str, Any]:
    """Runs that come from JSON are built again. `Simulator` checks all others."""
    return {name: _run_from(run, problem) for name, run in (given or {}).items()}


def _run_from(run: Any, problem: Problem) -> Any:
    if not isinstance(run, Mapping):
        return run
    values = {key: np.array(item) if isinstance(item, list) else item for key, item in run.items()}
    if run.keys() == {*_TRAJECTORY_KEYS}:
        return Trajectory(**values)
    if run.keys() == {*_PROFILE_KEYS, "train", "stock", "halts_m"}:
        stock, train = (
            validate(Stock, run["stock"], "ahead"),
            validate(Train, run["train"], "ahead"),
        )
        route = build_route(problem.track, stock, train, problem.minimum_speed_mps)
        route = route.with_waiting_places(run["halts_m"])
        return Profile(route, *(values[key] for key in _PROFILE_KEYS))
    return run
