"""Takes a group of trains through a transcription's rounds, then corrects it by simulation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...problems import ModelSize, MovingBlock
from ..interface import Solver
from ..toolkit import Profile
from ..toolkit.prices import LATENESS_PRICE
from ..toolkit.tracking import Tracked, track
from ..toolkit.traffic import Traffic
from . import ipopt
from .coupling import Coupling
from .mesh import Mesh
from .program import Program
from .train_model import FixedTrain
from .transcription import Round, Transcription

# What the solver's own simulation may find before it corrects the program and solves again.
DRIFT_S = 0.02
BREACH = 0.025
_MOST_CORRECTIONS = 5
_MOST_MOVES = 8
_WORTH_MOVING = 2e-4

Profiles = Mapping[int, Profile]


class Planned(NamedTuple):
    """`failure` is IPOPT's word on the last program, if that was not solved."""

    profile: Profile
    tracked: Tracked
    second_worth_j: float | None
    failure: str


class _Result(NamedTuple):
    profiles: Profiles
    second_worth_j: Mapping[int, float]
    cost: float
    wants_to_move_on: bool = False
    failure: str = ""


def real(runs: Mapping[int, Planned]) -> dict[int, Profile]:
    return {index: run.tracked.profile for index, run in runs.items()}


class Optimiser:
    def __init__(self, solver: Solver, traffic: Traffic, transcription: Transcription) -> None:
        self._solver, self._traffic, self._transcription = solver, traffic, transcription
        self.last_size = ModelSize()
        self.solve_time_s = 0.0

    def optimise(self, starts: Profiles, fixed: Profiles, safe: bool = False) -> dict[int, Planned]:
        """Plan the trains of `starts` together, behind those of `fixed`.

        From a `safe` start, which breaks no rule, no round lets fixed-block caps fade.
        """
        traffic, known = self._traffic, {**fixed, **starts}
        pairs = [(a, index) for index in starts for a in traffic.ahead[index] if a in known]
        rounds = self._transcription.rounds(traffic.signalling if pairs else None)
        for this in (this for this in rounds if not (safe and this.fade_s)):
            cost = np.inf
            for _ in range(_MOST_MOVES):
                meshes = {index: self._mesh(index, known, pairs, this) for index in starts}
                result = self._solve(known, meshes, pairs, this)
                gain, cost = cost - result.cost, result.cost
                known |= result.profiles
                if not result.wants_to_move_on or gain < _WORTH_MOVING * abs(cost) / len(starts):
                    break
        for corrections in range(_MOST_CORRECTIONS + 1):
            worth = result.second_worth_j
            runs = {
                i: Planned(known[i], track(known[i]), worth.get(i), result.failure) for i in starts
            }
            if result.failure or corrections == _MOST_CORRECTIONS:
                break
            simulated = {**fixed, **real(runs)}
            corrected = {i: self._corrected(i, meshes[i], known[i], simulated) for i in starts}
            if all(good for _, good in corrected.values()):
                break
            meshes = {index: mesh for index, (mesh, _) in corrected.items()}
            result = self._solve(known, meshes, pairs, rounds[-1])
            known |= result.profiles
        return runs

    def _mesh(self, index: int, known: Profiles, pairs: list[tuple[int, int]], this: Round) -> Mesh:
        coupled = any(index in pair for pair in pairs)
        signals = self._traffic.binding_signals(index, known) if coupled else None
        return self._transcription.mesh(known[index], signals, this)

    def _solve(
        self, known: Profiles, meshes: dict[int, Mesh], pairs: list[tuple[int, int]], this: Round
    ) -> _Result:
        program = Program()
        inertias = {index: known[index].route.stock.inertia_kg for index in meshes}
        inertia = max(inertias.values())
        models = {
            index: self._transcription.model(program, known[index], mesh, inertias[index] / inertia)
            for index, mesh in meshes.items()
        }
        for ahead, follower in pairs:
            leader = models.get(ahead) or FixedTrain(program, known[ahead])
            self._couple(Coupling(leader, models[follower], this.reach_s), this)
        for model in models.values():
            model.add_timetable()
            model.add_motion()
        time_left_s, rough = self._solver.time_left_s(), this.fade_s > 0
        solution = ipopt.solve(program, this.tolerance, this.start, time_left_s, rough)
        self.solve_time_s += solution.solve_time_s
        free = int((program.lower < program.upper).sum())
        self.last_size = ModelSize(free, 0, len(program.row_lower))
        if not solution.converged:
            return _Result({}, {}, 0.0, failure=solution.status)
        prices = {i: float(solution.row_prices[model.arrival_row]) for i, model in models.items()}
        return _Result(
            {index: model.profile(solution) for index, model in models.items()},
            # A late train's price is the penalty, not an energy.
            {i: p * inertia for i, p in prices.items() if abs(p) < 0.9 * LATENESS_PRICE},
            solution.cost,
            any(model.shifts.ran_out_of_room(solution) for model in models.values()),
        )

    def _couple(self, coupling: Coupling, this: Round) -> None:
        signalling = self._traffic.signalling
        if isinstance(signalling, MovingBlock):
            coupling.add_moving_block(signalling, this.searching)
        elif signalling is not None:
            coupling.add_order()
            if this.fade_s:
                coupling.add_fading_fixed_block(signalling, this.fade_s)
            else:
                coupling.add_fixed_block(signalling)

    def _corrected(
        self, index: int, mesh: Mesh, planned: Profile, simulated: Profiles
    ) -> tuple[Mesh, bool]:
        """The mesh with what simulation found, and whether that is too little to matter."""
        edges = mesh.edges_m
        error = simulated[index].times_between_s(edges) - planned.times_between_s(edges)
        drift = abs(np.cumsum(error))
        places, amounts = self._traffic.breaches(index, simulated)
        padded = np.pad(amounts, 1)
        peaks = places[(amounts > BREACH / 5) & (amounts >= padded[:-2]) & (amounts >= padded[2:])]
        good = drift[-1] <= DRIFT_S and drift.max() <= 5 * DRIFT_S and padded.max() <= BREACH
        return Mesh(edges, mesh.extra_time_s + error, np.union1d(mesh.breaches_m, peaks)), bool(
            good
        )
