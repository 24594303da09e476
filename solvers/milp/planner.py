"""Greedy and simultaneous planning, each refitting its model in a shrinking range of speeds."""

from dataclasses import replace
from time import process_time
from typing import NamedTuple

from pyomo.core import Block, ConcreteModel, Objective, quicksum

from ...problems import (
    InfeasibleError,
    ModelSize,
    Plan,
    Problem,
    flat_out,
)
from ..interface import Solver
from ..toolkit import Array, Profile
from ..toolkit.conflicts import breaches, late_notes, rule_corners_m
from ..toolkit.driver import drive
from ..toolkit.prices import merit_j
from ..toolkit.tracking import Tracked, track
from ..toolkit.traffic import Traffic
from . import highs
from .grid import base_grid, with_releases, with_switches
from .model import FixedTrain, MixedLogicalTrain
from .region import Region, region_about
from .signalling import Rules

# Widths of the regions. Below the settled one, the grid stays and the model may be trusted.
_UNBOUNDED, _WIDEST, _SETTLED, _NARROWEST = 20.0, 0.5, 0.04, 0.004
_SHRINKS_BY = 2.0
_DRIFT_S = 0.004
_BREACH = 0.025


class Settings(NamedTuple):
    intervals: int | None
    pieces: int
    refits: int
    between_points: bool


class _Planned(NamedTuple):
    profile: Profile
    tracked: Tracked


class Planner:
    def __init__(self, solver: Solver, problem: Problem, settings: Settings) -> None:
        self._started = process_time()
        self._solver, self._settings, self._traffic = solver, settings, Traffic(problem)
        self._signalling = problem.signalling
        self._fastest = [flat_out(route, step_m=25.0) for route in self._traffic.routes]
        self._grids: dict[int, Array] = {}
        self._size = ModelSize()
        self._solve_time_s = 0.0

    def greedy(self) -> Plan:
        return self._plan(*self._one_by_one())

    def simultaneous(self) -> Plan:
        """Starts from the greedy plan, and keeps that if the joint model does no better."""
        runs, size = self._one_by_one()
        self._solver.offer(self._plan(runs, size))
        joint = self._refit({index: run.profile for index, run in runs.items()}, {}, _WIDEST / 2)
        return self._plan(min(joint or runs, runs, key=self._merit), self._size)

    def _one_by_one(self) -> tuple[dict[int, _Planned], ModelSize]:
        runs: dict[int, _Planned] = {}
        size = ModelSize()
        for index, route in enumerate(self._traffic.routes):
            ahead = [runs[other].tracked.profile for other in self._traffic.ahead[index]]
            start = drive(route, self._signalling, ahead)
            corners = rule_corners_m(self._signalling, ahead)
            self._grids[index] = base_grid(start, corners, self._settings.intervals)
            found = self._refit({index: start}, runs, _WIDEST)
            if not found and self._solver.time_left_s() == 0:
                raise TimeoutError(f"the time limit came after {index} trains were planned")
            if not found:
                raise InfeasibleError(f"HiGHS found no run on this grid for {route.train.name!r}")
            runs |= found
            size += self._size
        return runs, size

    def _refit(
        self, references: dict[int, Profile], fixed: dict[int, _Planned], width: float
    ) -> dict[int, _Planned]:
        """Plan the trains of `references` together, behind those of `fixed`."""
        runs: dict[int, _Planned] = {}
        grids = {index: self._grids[index] for index in references}
        for refit in range(self._settings.refits + 1):
            known = {index: run.tracked.profile for index, run in fixed.items()} | references
            places = {i: self._traffic.binding_signals(i, known).releases_m for i in references}
            if self._settings.intervals is None and width > _SETTLED:
                grids = {i: self._adapted_grid(i, known[i], places[i], width) for i in references}
            # A coarse grid cannot always follow the driver's run; then every speed is allowed.
            for tried in (width,) if runs else (width, _UNBOUNDED):
                regions = {
                    i: region_about(known[i], grid, self._fastest[i], tried, places[i])
                    for i, grid in grids.items()
                }
                if solutions := self._solve(regions, known, width):
                    break
            else:
                break
            runs = {i: _simulated(profile) for i, (profile, _) in solutions.items()}
            references = {index: run.profile for index, run in runs.items()}
            if width < _SETTLED and all(
                self._agrees(i, solutions[i][1], fixed | runs) for i in runs
            ):
                break
            # Keep the width while it cramps the solution and enough refits remain to settle.
            cramped = any(regions[index].cramps(references[index]) for index in runs)
            if not cramped or width > _SETTLED * 2 ** (self._settings.refits - refit - 3):
                width = max(width / _SHRINKS_BY, _NARROWEST)
        return runs

    def _adapted_grid(self, index: int, own: Profile, releases_m: Array, width: float) -> Array:
        grid = with_releases(self._grids[index], own, releases_m, 0.2 + 3 * width)
        return with_switches(grid, own) if width / _SHRINKS_BY <= _SETTLED else grid

    def _solve(
        self, regions: dict[int, Region], known: dict[int, Profile], width: float
    ) -> dict[int, tuple[Profile, Array]] | None:
        if self._solver.time_left_s() == 0:
            return None
        model = ConcreteModel()
        model.train = Block(list(regions))
        pieces, between = self._settings.pieces, self._settings.between_points
        trains = {
            i: MixedLogicalTrain(model.train[i], region, pieces) for i, region in regions.items()
        }
        for index, train in trains.items():
            for ahead in self._traffic.ahead[index]:
                assert self._signalling is not None
                leader = trains.get(ahead) or FixedTrain(known[ahead])
                Rules(leader, train, between, reach_s=1.5 + 30 * width).add(self._signalling)
        inertia = max(train.route.stock.inertia_kg for train in trains.values())
        model.cost = Objective(
            expr=quicksum(
                train.route.stock.inertia_kg / inertia * quicksum(train.costs)
                + quicksum(train.penalties)
                for train in trains.values()
            )
        )
        outcome = highs.solve(
            model,
            [binary for train in trains.values() for binary in train.piece_binaries],
            lambda: [value for train in trains.values() for value in train.pieces_in_use()],
            max(width / 25, 3e-4),
            self._solver.time_left_s(),
        )
        self._solve_time_s += outcome.solve_time_s
        self._size = outcome.size
        return {i: train.solution() for i, train in trains.items()} if outcome.found else None

    def _agrees(self, index: int, claimed_s: Array, runs: dict[int, _Planned]) -> bool:
        """Whether the solver's own simulation bears the model out."""
        drift = abs(runs[index].tracked.profile.time_at(runs[index].profile.position_m) - claimed_s)
        safe = self._breaches(index, runs).max(initial=0) <= _BREACH
        return bool(safe and drift[-1] <= _DRIFT_S and drift.max() <= 10 * _DRIFT_S)

    def _breaches(self, index: int, runs: dict[int, _Planned]) -> Array:
        signalling = self._signalling if self._settings.between_points else None
        ahead = [runs[other].tracked.profile for other in self._traffic.ahead[index]]
        return breaches(signalling, ahead, runs[index].tracked.profile)[1]

    def _merit(self, runs: dict[int, _Planned]) -> float:
        return sum(merit_j(run.tracked, self._breaches(index, runs)) for index, run in runs.items())

    def _plan(self, runs: dict[int, _Planned], size: ModelSize) -> Plan:
        return Plan(
            {
                self._traffic.routes[index].train.name: run.tracked.control
                for index, run in runs.items()
            },
            message="; ".join(late_notes(run.tracked.profile for run in runs.values())),
            timed_out=self._solver.time_left_s() == 0,
            size=size,
            build_time_s=process_time() - self._started - self._solve_time_s,
            solve_time_s=self._solve_time_s,
        )


def _simulated(planned: Profile) -> _Planned:
    """The profile, with the times that the solver's own simulation of it gives."""
    tracked = track(planned)
    extra = tracked.profile.times_between_s(planned.position_m) - planned.durations_s
    return _Planned(replace(planned, extra_time_s=extra), tracked)
