"""Greedy and simultaneous planning, as two ways to drive one transcription through its rounds."""

from collections.abc import Sequence
from time import process_time
from typing import NamedTuple, Protocol

import numpy as np

from ...problems import (
    FixedBlock,
    ModelSize,
    MovingBlock,
    Plan,
    Problem,
    flat_out,
    trains_ahead,
)
from ..interface import Solver
from ..toolkit import Array, Profile, paced_profile
from ..toolkit.conflicts import breaches, late_notes
from ..toolkit.prices import LATENESS_PRICE, merit_j
from ..toolkit.signals import Signals, binding_signals
from ..toolkit.tracking import Tracked, track
from . import ipopt
from .coupling import Coupling
from .mesh import Mesh
from .program import Program
from .train_model import FixedTrain, TrainModel

# What the solver's own simulation may find before it corrects the program and solves again.
_DRIFT_S = 0.02
_BREACH = 0.025
_MOST_CORRECTIONS = 5
_MOST_MOVES = 8
_WORTH_MOVING = 2e-4


class Round(NamedTuple):
    """`fade_s` is how slowly fixed-block caps lift. At 0 they lift at once, where the last round
    left them, unless `moves` lets those places shift; such a round is repeated until they rest.
    A `searching` round lets the peak of the moving-block gap move."""

    refined: bool
    tolerance: float
    fade_s: float = 0.0
    reach_s: float = 10.0
    moves: bool = False
    searching: bool = False
    start: ipopt.Start = "infeasible"


class Transcription(Protocol):
    @property
    def skips_slack_signals(self) -> bool:
        """Whether a train is first planned alone, and left at that if it breaks no rule."""

    def rounds(self, signalling: FixedBlock | MovingBlock | None) -> Sequence[Round]: ...

    def mesh(self, reference: Profile, signals: Signals | None, this: Round) -> Mesh:
        """`signals` is None for a train that no rule between trains concerns."""

    def model(
        self, program: Program, reference: Profile, mesh: Mesh, weight: float
    ) -> TrainModel: ...


class _Planned(NamedTuple):
    profile: Profile
    tracked: Tracked
    second_worth_j: float | None


class _Result(NamedTuple):
    profiles: dict[int, Profile]
    second_worth_j: dict[int, float]
    cost: float
    wants_to_move_on: bool


class Planner:
    def __init__(self, solver: Solver, problem: Problem, transcription: Transcription) -> None:
        self._started = process_time()
        self._solver, self._transcription = solver, transcription
        self._signalling = problem.signalling
        self._routes = problem.routes()
        self._ahead = [
            trains_ahead(self._routes, index) if self._signalling else []
            for index in range(len(self._routes))
        ]
        self._alone: dict[int, _Planned] = {}
        self._size = ModelSize()
        self._solve_time_s = 0.0
        self._failures: set[str] = set()

    def greedy(self) -> Plan:
        return self._plan(*self._one_by_one())

    def simultaneous(self) -> Plan:
        """Starts from the greedy plan, and keeps that if the joint program does no better."""
        runs, size = self._one_by_one()
        everyone = range(len(self._routes))
        settled = all(runs[index] is self._alone.get(index) for index in everyone)
        if (settled and self._transcription.skips_slack_signals) or self._solver.time_left_s() == 0:
            return self._plan(runs, size)
        self._solver.offer(self._plan(runs, size))
        joint = self._optimise({index: runs[index].profile for index in everyone}, {})
        return self._plan(min(joint, runs, key=self._merit), self._size)

    def _one_by_one(self) -> tuple[dict[int, _Planned], ModelSize]:
        runs: dict[int, _Planned] = {}
        size = ModelSize()
        for index in range(len(self._routes)):
            if self._solver.time_left_s() == 0:
                raise TimeoutError(f"the time limit came after {index} trains were planned")
            runs[index] = self._next_train(index, runs)
            size += self._size
        return runs, size

    def _next_train(self, index: int, earlier: dict[int, _Planned]) -> _Planned:
        route = self._routes[index]
        start = paced_profile(route, flat_out(route, step_m=100.0))
        if not self._ahead[index] or self._transcription.skips_slack_signals:
            alone = self._alone[index] = self._optimise({index: start}, {})[index]
            if self._breaches(index, earlier | {index: alone})[1].max(initial=0) <= _BREACH / 2:
                return alone
            start = alone.profile
        return self._optimise({index: start}, earlier)[index]

    def _optimise(
        self, references: dict[int, Profile], fixed: dict[int, _Planned]
    ) -> dict[int, _Planned]:
        """Plan the trains of `references` together, behind those of `fixed`."""
        pairs = [(a, f) for f in references for a in self._ahead[f] if a in references | fixed]
        rounds = self._transcription.rounds(self._signalling if pairs else None)
        for this in rounds:
            cost = np.inf
            for _ in range(_MOST_MOVES):
                known = {index: run.tracked.profile for index, run in fixed.items()} | references
                meshes = {index: self._mesh(index, known, pairs, this) for index in references}
                result = self._solve(known, meshes, pairs, this)
                gain, cost, references = cost - result.cost, result.cost, result.profiles
                if not result.wants_to_move_on or gain < _WORTH_MOVING * abs(cost):
                    break
        for corrections in range(_MOST_CORRECTIONS + 1):
            runs = {
                i: _Planned(p, track(p), result.second_worth_j.get(i))
                for i, p in references.items()
            }
            corrected = {i: self._corrected(meshes[i], i, fixed | runs) for i in runs}
            done = all(corrected[index][1] for index in runs)
            if done or corrections == _MOST_CORRECTIONS or self._solver.time_left_s() == 0:
                break
            meshes = {index: mesh for index, (mesh, _) in corrected.items()}
            result = self._solve(known | references, meshes, pairs, rounds[-1])
            references = result.profiles
        return runs

    def _mesh(
        self, index: int, known: dict[int, Profile], pairs: list[tuple[int, int]], this: Round
    ) -> Mesh:
        signals = Signals() if any(index in pair for pair in pairs) else None
        ahead = [known[other] for other, follower in pairs if follower == index]
        if ahead and isinstance(self._signalling, FixedBlock):
            signals = binding_signals(self._signalling, ahead, known[index])
        return self._transcription.mesh(known[index], signals, this)

    def _solve(
        self,
        known: dict[int, Profile],
        meshes: dict[int, Mesh],
        pairs: list[tuple[int, int]],
        this: Round,
    ) -> _Result:
        program = Program()
        inertia = max(self._routes[index].stock.inertia_kg for index in meshes)
        models = {
            i: self._transcription.model(
                program, known[i], mesh, known[i].route.stock.inertia_kg / inertia
            )
            for i, mesh in meshes.items()
        }
        for ahead, follower in pairs:
            leader = models.get(ahead) or FixedTrain(program, known[ahead])
            self._couple(Coupling(leader, models[follower], this.reach_s), this)
        for model in models.values():
            model.add_timetable()
            model.add_motion()
        solution = ipopt.solve(program, this.tolerance, this.start, self._solver.time_left_s())
        self._solve_time_s += solution.solve_time_s
        self._size = ModelSize(
            int((program.lower < program.upper).sum()), 0, len(program.row_lower)
        )
        if not solution.converged:
            self._failures.add(solution.status)
            return _Result({index: known[index] for index in meshes}, {}, 0.0, False)
        prices = {i: float(solution.row_prices[model.arrival_row]) for i, model in models.items()}
        return _Result(
            {index: model.profile(solution) for index, model in models.items()},
            # A late train's price is the penalty, not an energy.
            {i: p * inertia for i, p in prices.items() if abs(p) < 0.9 * LATENESS_PRICE},
            solution.cost,
            any(model.shifts.ran_out_of_room(solution) for model in models.values()),
        )

    def _couple(self, coupling: Coupling, this: Round) -> None:
        if isinstance(self._signalling, MovingBlock):
            coupling.add_moving_block(self._signalling, this.searching)
        elif self._signalling is not None:
            coupling.add_order()
            if this.fade_s:
                coupling.add_fading_fixed_block(self._signalling, this.fade_s)
            else:
                coupling.add_fixed_block(self._signalling)

    def _corrected(self, mesh: Mesh, index: int, runs: dict[int, _Planned]) -> tuple[Mesh, bool]:
        """The mesh with what simulation found, and whether that is too little to matter."""
        planned, real = runs[index].profile, runs[index].tracked.profile
        error = real.times_between_s(mesh.edges_m) - planned.times_between_s(mesh.edges_m)
        drift = np.cumsum(error)
        places, amounts = self._breaches(index, runs)
        padded = np.pad(amounts, 1)
        peaks = places[(amounts > _BREACH / 5) & (amounts >= padded[:-2]) & (amounts >= padded[2:])]
        good = abs(drift[-1]) <= _DRIFT_S and abs(drift).max() <= 5 * _DRIFT_S
        better = Mesh(mesh.edges_m, mesh.extra_time_s + error, np.union1d(mesh.breaches_m, peaks))
        return better, bool(good and amounts.max(initial=0) <= _BREACH)

    def _breaches(self, index: int, runs: dict[int, _Planned]) -> tuple[Array, Array]:
        ahead = [runs[other].tracked.profile for other in self._ahead[index] if other in runs]
        return breaches(self._signalling, ahead, runs[index].tracked.profile)

    def _merit(self, runs: dict[int, _Planned]) -> float:
        return sum(merit_j(run.tracked, self._breaches(i, runs)[1]) for i, run in runs.items())

    def _plan(self, runs: dict[int, _Planned], size: ModelSize) -> Plan:
        named = {self._routes[index].train.name: run for index, run in runs.items()}
        notes = [f"IPOPT ended a round with {status}" for status in sorted(self._failures)]
        notes += late_notes(run.tracked.profile for run in runs.values())
        return Plan(
            {name: run.tracked.control for name, run in named.items()},
            message="; ".join(notes),
            timed_out=self._solver.time_left_s() == 0,
            size=size,
            build_time_s=process_time() - self._started - self._solve_time_s,
            solve_time_s=self._solve_time_s,
            second_worth_j={
                name: run.second_worth_j
                for name, run in named.items()
                if run.second_worth_j is not None
            },
        )
