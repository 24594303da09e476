"""Solves the MILP again and again, refitting it in a shrinking trust region."""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

from pyomo.core import Block, ConcreteModel, Objective, quicksum

from ...problems import InfeasibleError, Route, flat_out
from ...problems.driving import track
from ..planning.loop import Loop
from ..planning.method import Method
from ..planning.runs import PlannedRun, Runs, simulated
from ..planning.traffic import Profiles
from ..toolkit import Array, Profile
from ..toolkit.signals import binding_signals
from . import highs
from .grid import base_grid, with_releases, with_switches
from .model import MixedLogicalTrain, SettledTrain
from .signalling import LinearCoupling
from .trust_region import TrustRegion, region_about

# Widths of the trust region. Below the settled one, the grid stays and the model may be trusted.
_UNBOUNDED, _WIDEST, _SETTLED, _NARROWEST = 20.0, 0.5, 0.04, 0.004
_SHRINKS_BY = 2.0


class SuccessiveRefits(Method):
    """`between_points` keeps the signalling on whole intervals, and not only at grid points."""

    def __init__(
        self, loop: Loop, intervals: int | None, pieces: int, refits: int, between_points: bool
    ) -> None:
        super().__init__(loop)
        self._intervals, self._pieces = intervals, pieces
        self._refits, self._between_points = refits, between_points
        self._fastest = [flat_out(route, step_m=25.0) for route in self.traffic.routes]
        self._grids: dict[Route, Array] = {}

    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        ahead, runs = self.leaders(index, earlier), None
        corners_m = self.traffic.corners_m(ahead)
        for start in self.safe_starts(index, ahead):
            self._grids[start.route] = base_grid(start, corners_m, self._intervals)
            if found := self._refit({index: start}, earlier, _WIDEST):
                yield (runs := found)
                if self.is_sound(index, earlier | runs):
                    return
        if runs is None:
            raise InfeasibleError(f"HiGHS found no run on this grid for {start.route.train.name!r}")

    def plan_together(self, greedy: Runs) -> Iterator[Runs]:
        # A train that shares its lone run with like trains has no grid of its own yet.
        for index, (own, *_) in greedy.items():
            if own.route not in self._grids:
                corners_m = self.traffic.corners_m(self.leaders(index, greedy))
                self._grids[own.route] = base_grid(own, corners_m, self._intervals)
        if runs := self._refit({i: run.profile for i, run in greedy.items()}, {}, _WIDEST / 2):
            yield runs

    def worst_breach(self, index: int, runs: Runs) -> float:
        """A model that keeps the rules at grid points only is not judged between them."""
        return super().worst_breach(index, runs) if self._between_points else 0.0

    def _refit(self, references: Profiles, fixed: Runs, width: float) -> Runs:
        """Plan the trains of `references` together, behind those of `fixed`."""
        runs: Runs = {}
        grids = {index: self._grids[own.route] for index, own in references.items()}
        for refit in range(self._refits + 1):
            known = {**simulated(fixed), **references}
            places = {
                i: binding_signals(self.traffic.leaders(i, known), known[i]).releases_m
                for i in references
            }
            if self._intervals is None and width > _SETTLED:
                grids = {i: self._adapted_grid(known[i], places[i], width) for i in references}
            # A coarse grid cannot always follow the driver's run; then every speed is allowed.
            for tried in (width,) if runs else (width, _UNBOUNDED):
                regions = {
                    i: region_about(known[i], grid, self._fastest[i], tried, places[i])
                    for i, grid in grids.items()
                }
                if solutions := self._solve(regions, known, width):
                    break
                self.loop.check_time()
            else:
                break
            runs = {i: _with_simulated_times(profile) for i, (profile, _) in solutions.items()}
            self.loop.draft(runs.copy)
            references = {index: run.profile for index, run in runs.items()}
            if width < _SETTLED and all(
                self._agrees(i, solutions[i][1], fixed | runs) for i in runs
            ):
                break
            # Keep the width while the region is active and enough refits remain to settle.
            active = any(regions[index].is_active(references[index]) for index in runs)
            if not active or width > _SETTLED * 2 ** (self._refits - refit - 3):
                width = max(width / _SHRINKS_BY, _NARROWEST)
        return runs

    def _adapted_grid(self, own: Profile, releases_m: Array, width: float) -> Array:
        grid = with_releases(self._grids[own.route], own, releases_m, 0.2 + 3 * width)
        return with_switches(grid, own) if width / _SHRINKS_BY <= _SETTLED else grid

    def _solve(
        self, regions: dict[int, TrustRegion], known: Profiles, width: float
    ) -> dict[int, tuple[Profile, Array]] | None:
        model, started = ConcreteModel(), monotonic()
        model.train = Block(list(regions))
        trains = {
            i: MixedLogicalTrain(model.train[i], region, self._pieces, self.loop.check_time)
            for i, region in regions.items()
        }
        reach_s = 1.5 + 30 * width
        for (ahead, index), constraints in self.traffic.pairs(trains, known).items():
            self.loop.check_time()
            leader = trains.get(ahead) or SettledTrain(known[ahead])
            LinearCoupling(leader, trains[index], self._between_points, reach_s).add(constraints)
        inertia = max(train.route.stock.inertia_kg for train in trains.values())
        model.cost = Objective(
            expr=quicksum(
                train.route.stock.inertia_kg / inertia * quicksum(train.costs)
                + quicksum(train.penalties)
                for train in trains.values()
            )
        )
        # Compiling cannot be interrupted, and takes about as long as building did.
        self.loop.check_time(monotonic() - started)
        outcome = highs.solve(
            model,
            [binary for train in trains.values() for binary in train.piece_binaries],
            lambda: [value for train in trains.values() for value in train.pieces_in_use()],
            max(width / 25, 3e-4),
            self.loop.time_left_s(),
        )
        self.loop.record_solve(outcome.size, outcome.solve_time_s)
        return {i: train.solution() for i, train in trains.items()} if outcome.found else None

    def _agrees(self, index: int, claimed_s: Array, runs: Runs) -> bool:
        """Whether the solver's own simulation bears the model out."""
        drift = abs(runs[index].tracked.profile.time_at(runs[index].profile.position_m) - claimed_s)
        timing_s, breach = self.loop.accuracy
        safe = self.worst_breach(index, runs) <= breach
        return bool(safe and drift[-1] <= timing_s / 5 and drift.max() <= 2 * timing_s)


def _with_simulated_times(planned: Profile) -> PlannedRun:
    """The profile, with the times that the solver's own simulation of it gives."""
    tracked = track(planned)
    extra = tracked.profile.times_between_s(planned.position_m) - planned.durations_s
    return PlannedRun(replace(planned, extra_time_s=extra), tracked)
