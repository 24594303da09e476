"""Greedy and simultaneous planning, each refitting its model in a shrinking range of speeds."""

from time import process_time
from typing import NamedTuple

import numpy as np
from pyomo.core import Block, ConcreteModel, Objective, quicksum

from ...problems import (
    FixedBlock,
    InfeasibleError,
    ModelSize,
    Plan,
    Problem,
    flat_out,
    trains_ahead,
)
from ..interface import Solver
from ..toolkit import Array, Profile
from ..toolkit.conflicts import breaches, late_notes, rule_corners_m
from ..toolkit.driver import drive
from ..toolkit.grids import kinetic_bounds
from ..toolkit.prices import merit_j
from ..toolkit.signals import binding_signals
from ..toolkit.tracking import Tracked, track
from . import highs
from .grid import base_grid, with_releases
from .model import FixedTrain, MixedLogicalTrain, Region
from .signalling import Rules

# Each speed may differ from the reference's by this factor's logarithm.
_WIDEST, _SETTLED, _NARROWEST = 0.5, 0.04, 0.004
_DRIFT_S = 0.01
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
        self._solver, self._settings, self._signalling = solver, settings, problem.signalling
        self._routes = problem.routes()
        self._fastest = [flat_out(route, step_m=25.0) for route in self._routes]
        self._ahead = [
            trains_ahead(self._routes, index) if self._signalling else []
            for index in range(len(self._routes))
        ]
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
        for index, route in enumerate(self._routes):
            ahead = [runs[other].tracked.profile for other in self._ahead[index]]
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
            if self._settings.intervals is None and width > _SETTLED:
                grids = {index: self._grid_for(index, known, width) for index in references}
            regions = {i: self._region(i, grids[i], known[i], runs.get(i), width) for i in grids}
            solutions = self._solve(regions, known, width)
            if solutions is None and not runs:
                # A coarse grid cannot follow a driver's run everywhere: allow every speed.
                regions = {i: self._region(i, grids[i], known[i], None, np.inf) for i in grids}
                solutions = self._solve(regions, known, width)
            if solutions is None:
                break
            references = {index: profile for index, (profile, _) in solutions.items()}
            runs = {i: _Planned(profile, track(profile)) for i, profile in references.items()}
            if width < _SETTLED and all(
                self._agrees(i, solutions[i][1], fixed | runs) for i in runs
            ):
                break
            # Keep the width while the solution presses against the range and refits remain.
            pressed = any(_presses(references[i], regions[i], width) for i in runs)
            if not pressed or width > _SETTLED * 2 ** (self._settings.refits - refit - 3):
                width = max(width / 2.5, _NARROWEST)
        return runs

    def _grid_for(self, index: int, known: dict[int, Profile], width: float) -> Array:
        if not isinstance(self._signalling, FixedBlock):
            return self._grids[index]
        ahead = [known[other] for other in self._ahead[index]]
        places = binding_signals(self._signalling, ahead, known[index]).releases_m
        return with_releases(self._grids[index], known[index], places, 0.2 + 3 * width)

    def _region(
        self, index: int, grid: Array, reference: Profile, last: _Planned | None, width: float
    ) -> Region:
        route, fastest = reference.route, self._fastest[index]
        lowest, highest = kinetic_bounds(route, grid)
        reachable = np.interp(grid, fastest.position_m, fastest.kinetic) * 1.01
        highest = np.clip(reachable, lowest, highest)
        kinetic = np.clip(reference.kinetic_at(grid), lowest, highest)
        centre = Profile(route, grid, kinetic)
        if last is not None and np.array_equal(grid, last.profile.position_m):
            takes = last.tracked.profile.times_between_s(grid)
            centre = Profile(route, grid, kinetic, takes - centre.durations_s)
        factor = np.exp(2 * min(width, 20))
        ends = np.maximum(kinetic / factor, lowest), np.minimum(kinetic * factor, highest)
        return Region(centre, np.sqrt(2 * ends[0]), np.sqrt(2 * ends[1]))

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
            for ahead in self._ahead[index]:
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
        return bool(safe and drift[-1] <= _DRIFT_S and drift.max() <= 5 * _DRIFT_S)

    def _breaches(self, index: int, runs: dict[int, _Planned]) -> Array:
        signalling = self._signalling if self._settings.between_points else None
        ahead = [runs[other].tracked.profile for other in self._ahead[index]]
        return breaches(signalling, ahead, runs[index].tracked.profile)[1]

    def _merit(self, runs: dict[int, _Planned]) -> float:
        return sum(merit_j(run.tracked, self._breaches(index, runs)) for index, run in runs.items())

    def _plan(self, runs: dict[int, _Planned], size: ModelSize) -> Plan:
        return Plan(
            {self._routes[index].train.name: run.tracked.control for index, run in runs.items()},
            message="; ".join(late_notes(run.tracked.profile for run in runs.values())),
            timed_out=self._solver.time_left_s() == 0,
            size=size,
            build_time_s=process_time() - self._started - self._solve_time_s,
            solve_time_s=self._solve_time_s,
        )


def _presses(solution: Profile, region: Region, width: float) -> bool:
    moved = abs(np.log(solution.speed_mps / region.reference.speed_mps))
    return bool((moved > 0.999 * width).any())
