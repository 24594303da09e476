"""Plans each train alone: a coarse program, a refined one, and corrections by simulation."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...problems import Route
from ...problems.driving import Tracked, track
from ..interface import UnsupportedError
from ..planning.loop import Loop
from ..planning.method import Method
from ..planning.prices import LATENESS_PRICE
from ..planning.runs import PlannedRun, Runs, simulated
from ..toolkit import Profile
from ..toolkit.accuracy import lateness_s
from ..toolkit.waiting import not_too_early
from .grid import first_guess, refined
from .model import ConeModel, ConeRun

# Clarabel's tolerances on the first grid and on the refined one
_COARSE_TOLERANCE, _TOLERANCE = 2e-4, 1e-5
# Each of these costs a solve: repeats while a run idles, repeats for new tangents to an effort
# table, which need not settle, and corrections of the time.
_MOST_REPEATS, _MOST_TABLE_REPEATS, _MOST_CORRECTIONS = 30, 5, 5
# A program is repeated about its own solution while that changes its cost by this share.
_WORTHWHILE_GAIN = 1e-4
# An error in time is corrected if it is worth more than this share of the energy, and these J.
_WORTHWHILE_CORRECTION, _NEGLIGIBLE_J = 3e-4, 500.0
# The first price of idle time, in J/kg for each second, and its growth while any remains.
# A low price lets the run move far in one solve, and a high one forces it to be on time.
_FIRST_IDLE_PRICE, _IDLE_PRICE_GROWTH = 0.02, 3.0
# Full effort may carry E this share past the plan. More makes tracking quicker, and less exact.
_OVERSHOOT = 3e-4

Found = TypeVar("Found")
# A search pauses after each program, and yields the size of its grid. So a controller can spread
# the work over several of its steps.
Search = Generator[int, None, Found]


class NoSolutionError(Exception):
    """Clarabel did not solve a program."""


class ConeProgramming(Method):
    def __init__(self, loop: Loop, fineness: float) -> None:
        super().__init__(loop)
        self._fineness, self._idle_price = fineness, 0.0

    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        route = self.traffic.routes[index]
        search = self.search(route)
        try:
            while True:
                next(search)
        except StopIteration as ended:
            run = ended.value
        except NoSolutionError as error:
            driven = self.ordinary_run(index, [])
            warning = f"Clarabel ended with {error}, so the plan is only an ordinary driver's run"
            run = PlannedRun(driven, track(driven), warning=warning)
        self._require_slack_signalling(index, earlier | {index: run})
        yield {index: run}

    def _require_slack_signalling(self, index: int, runs: Runs) -> None:
        if not self.traffic.ahead[index]:
            return
        places, amounts = self.traffic.breaches(index, simulated(runs))
        if amounts.max(initial=0) > self.loop.accuracy.breach:
            raise UnsupportedError(
                f"the signalling binds: planned alone, {self.traffic.routes[index].train.name!r} "
                f"comes too close to a train ahead at {places[amounts.argmax()]:.0f} m. convex "
                "plans only trains that do not hold each other up; use greedy-direct or "
                "simultaneous-direct"
            )

    def search(self, route: Route) -> Search[PlannedRun]:
        """Find the best run of a train alone. It raises NoSolutionError if Clarabel fails."""
        self._idle_price, start = 0.0, first_guess(route, self._fineness)
        found = yield from self._converged(start, _COARSE_TOLERANCE, settled=False)
        # A run that must lose time on the line has little in common with the first guess.
        # One more refinement lets its switches move a little further.
        if self._idle_price:
            self._idle_price /= _IDLE_PRICE_GROWTH**2
            reference = refined(found, self._fineness, regraded=True)
            found = yield from self._converged(reference, _COARSE_TOLERANCE, settled=False)
        found = yield from self._converged(refined(found, self._fineness), _TOLERANCE, settled=True)
        for _ in range(_MOST_CORRECTIONS):
            run = self._simulated(found)
            if self._is_accurate(found, run.tracked):
                return run
            planned, real = found.profile, run.tracked.profile
            error = real.times_between_s(planned.position_m) - planned.durations_s
            corrected = replace(planned, extra_time_s=planned.extra_time_s + error)
            found = yield from self._converged(corrected, _TOLERANCE, settled=True)
        return self._simulated(found)

    def _converged(self, reference: Profile, tolerance: float, settled: bool) -> Search[ConeRun]:
        """Solve, and again about the solution for as long as the program misjudges that run."""
        cost = np.inf
        for repeat in range(_MOST_REPEATS):
            settled = settled and not self._idle_price
            found = self._solve(reference, tolerance, settled)
            yield len(reference.position_m)
            if settled and not found.keeps_limits:
                settled = False
                continue
            reference, gain, cost = found.profile, abs(cost - found.cost), found.cost
            new_tangents = reference.route.envelope.has_tables and repeat < _MOST_TABLE_REPEATS
            stays = not (self._idle_price or new_tangents)
            if self._idle_price < LATENESS_PRICE and self._idles_on_the_line(found, tolerance):
                self._idle_price = max(_IDLE_PRICE_GROWTH * self._idle_price, _FIRST_IDLE_PRICE)
            elif stays or gain <= max(_WORTHWHILE_GAIN, tolerance) * max(abs(cost), 1.0):
                break
        return found

    def _idles_on_the_line(self, found: ConeRun, tolerance: float) -> bool:
        """Whether the run is quicker than the program claims, where no wait can make up for it."""
        profile, allowances = found.profile, found.allowances
        rounding_s = max(self.loop.accuracy.timing_s, 3 * tolerance * profile.moving_time_s[-1])
        if allowances.unused_s(profile).max() <= rounding_s:
            return False
        held = not_too_early(profile, 0.0)
        return lateness_s(held) > allowances.lateness_s + rounding_s

    def _solve(self, reference: Profile, tolerance: float, settled: bool) -> ConeRun:
        self.loop.check_time()
        model = ConeModel(reference, settled, self._idle_price)
        for careful in (False, True):
            solution = model.program.solve(tolerance, self.loop.time_left_s(), careful)
            self.loop.record_solve(model.program.size, solution.cpu_time_s)
            if not solution.failure:
                return model.run(solution)
            self.loop.check_time()
        if settled:
            return self._solve(reference, tolerance, settled=False)
        raise NoSolutionError(solution.failure)

    def _simulated(self, found: ConeRun) -> PlannedRun:
        tracked, negligible_s = track(found.profile, _OVERSHOOT), self.loop.accuracy.timing_s
        held = not_too_early(tracked.profile, negligible_s)
        if held is not tracked.profile:
            waited_s = held.arrival_s - tracked.profile.arrival_s
            energy_j = tracked.energy_j + waited_s * held.route.stock.auxiliary_power_w
            tracked = Tracked(tracked.control.with_waits(held.waits), held, energy_j)
        return PlannedRun(found.profile, tracked, found.marginal_energy_j)

    def _is_accurate(self, found: ConeRun, real: Tracked) -> bool:
        """Whether the real run is as punctual as planned, and uses its time where that counts."""
        allowances, timing_s = found.allowances, self.loop.accuracy.timing_s
        unused_s = allowances.unused_s(real.profile)
        worth_j = abs(unused_s @ allowances.prices) * real.profile.route.stock.inertia_kg
        if worth_j > max(_WORTHWHILE_CORRECTION * abs(real.energy_j), _NEGLIGIBLE_J):
            return bool(abs(unused_s).max() <= timing_s / 100)
        return lateness_s(real.profile) <= allowances.lateness_s + timing_s
