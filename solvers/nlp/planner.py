"""Greedy and simultaneous planning, as two ways to drive one transcription."""

from time import process_time

import numpy as np

from ...problems import ModelSize, Plan, Problem, flat_out
from ..interface import Solver
from ..toolkit import Profile, drive, paced_profile
from ..toolkit.conflicts import late_notes, lateness_s
from ..toolkit.prices import merit_j
from ..toolkit.traffic import Traffic
from .optimiser import BREACH, DRIFT_S, Optimiser, Planned, Profiles, real
from .transcription import Transcription

Runs = dict[int, Planned]


class Planner:
    def __init__(self, solver: Solver, problem: Problem, transcription: Transcription) -> None:
        self._started = process_time()
        self._solver, self._traffic = solver, Traffic(problem)
        self._optimiser = Optimiser(solver, self._traffic, transcription)
        self._skips_slack_signals = transcription.skips_slack_signals
        self._held_up = False

    def greedy(self) -> Plan:
        return self._plan(*self._one_by_one())

    def simultaneous(self) -> Plan:
        """Starts from the greedy plan, and keeps that if the joint program does no better."""
        greedy, size = self._one_by_one()
        if (self._skips_slack_signals and not self._held_up) or not self._solver.time_left_s():
            return self._plan(greedy, size)
        self._solver.offer(self._plan(greedy, size))
        starts = {index: run.profile for index, run in greedy.items()}
        tried = [self._optimiser.optimise(starts, {}, safe=True)]
        if self._held_at_signals(greedy):
            # Fading caps can lead to another local optimum, which is as often worse as better.
            self._solver.offer(self._plan(self._best([*tried, greedy], {}), size))
            tried.append(self._optimiser.optimise(starts, {}))
        return self._plan(self._best([*tried, greedy], {}), self._optimiser.last_size)

    def _one_by_one(self) -> tuple[Runs, ModelSize]:
        runs: Runs = {}
        size = ModelSize()
        for index in range(len(self._traffic.routes)):
            if not self._solver.time_left_s():
                raise TimeoutError(f"the time limit came after {index} trains were planned")
            runs |= self._next_train(index, real(runs))
            size += self._optimiser.last_size
        return runs, size

    def _next_train(self, index: int, earlier: Profiles) -> Runs:
        traffic, optimise = self._traffic, self._optimiser.optimise
        route, ahead = traffic.routes[index], traffic.profiles_ahead(index, earlier)
        start = paced_profile(route, flat_out(route, step_m=100.0))
        if ahead and self._skips_slack_signals:
            alone = optimise({index: start}, {})
            if not self._troubled(alone, earlier):
                return alone
            start, self._held_up = alone[index].profile, True
        # In a convoy, the run of the train ahead is nearer the solution than a free run is.
        copies = [
            Profile(route, other.position_m, other.kinetic)
            for other in ahead
            if other.route.stock == route.stock
            and np.array_equal(other.route.halts_m, route.halts_m)
        ]
        if copies:
            start = min([start, *copies], key=lambda guess: self._miss(index, guess, earlier))
        tried = [optimise({index: start}, earlier)]
        if self._troubled(tried[0], earlier):
            # The program has local optima; an ordinary driver's run is at least near a safe one.
            tried.append(
                optimise({index: drive(route, traffic.signalling, ahead)}, earlier, safe=True)
            )
        return self._best(tried, earlier)

    def _miss(self, index: int, guess: Profile, earlier: Profiles) -> float:
        breaches = self._traffic.breaches(index, {**earlier, index: guess})[1]
        return lateness_s(guess) + float(breaches.max(initial=0))

    def _held_at_signals(self, runs: Runs) -> bool:
        profiles = real(runs)
        return any(len(self._traffic.binding_signals(i, profiles).releases_m) for i in profiles)

    def _troubled(self, runs: Runs, earlier: Profiles) -> bool:
        profiles = {**earlier, **real(runs)}
        return any(
            run.failure
            or lateness_s(run.tracked.profile) > 5 * DRIFT_S
            or self._traffic.breaches(index, profiles)[1].max(initial=0) > BREACH
            for index, run in runs.items()
        )

    def _best(self, tried: list[Runs], earlier: Profiles) -> Runs:
        def merit(runs: Runs) -> float:
            profiles = {**earlier, **real(runs)}
            breaches = self._traffic.breaches
            return sum(merit_j(run.tracked, breaches(i, profiles)[1]) for i, run in runs.items())

        return min(tried, key=merit) if len(tried) > 1 else tried[0]

    def _plan(self, runs: Runs, size: ModelSize) -> Plan:
        named = {run.profile.route.train.name: run for run in runs.values()}
        failures = sorted({run.failure for run in runs.values() if run.failure})
        notes = [f"IPOPT ended with {word}, so the run from before it stands" for word in failures]
        worth = {name: run.second_worth_j for name, run in named.items()}
        return Plan(
            {name: run.tracked.control for name, run in named.items()},
            message="; ".join([*notes, *late_notes(real(runs).values())]),
            timed_out=not self._solver.time_left_s(),
            size=size,
            build_time_s=process_time() - self._started - self._optimiser.solve_time_s,
            solve_time_s=self._optimiser.solve_time_s,
            second_worth_j={name: value for name, value in worth.items() if value is not None},
        )
