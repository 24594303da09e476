"""Drives a method through the trains within the time limit, and assembles the Plan."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from math import inf
from time import monotonic, process_time
from typing import Protocol

from ...problems import InfeasibleError, ModelSize, Plan, Problem
from ...problems.progress import report
from ..interface import Solver
from ..toolkit.accuracy import Accuracy, lateness_s
from .lone_runs import LoneRuns
from .prices import BREACH_PRICE, LATENESS_PRICE
from .runs import PlannedRun, Runs, simulated
from .traffic import Traffic, merged

# Once the time left is less than this many times the time spent, drafts are simulated and offered
# as they come. Doing so from the start would slow down the runs that are in no danger.
_SHORT_OF_TIME = 4.0
# The share of the time limit kept for a last iteration, simulation and the assembly of the Plan
_RESERVE = 0.08
# Time is kept for this many like trains that turn out to be held up, beyond those expected.
_SPARE_SEARCHES = 10


class Planner(Protocol):
    """What the loop asks of a method. `Method` explains each member."""

    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]: ...
    def plan_together(self, greedy: Runs) -> Iterator[Runs]: ...
    def worst_breach(self, index: int, runs: Runs) -> float: ...


class Loop:
    """One solve of a problem, with the method that `method` makes for this loop.

    A method calls `check_time` before each long step, and `draft` with each interim result.
    Without `braking`, it plans by the paper's rules, which do not ask that a train can always stop.
    """

    def __init__(
        self,
        solver: Solver,
        problem: Problem,
        method: Callable[["Loop"], Planner],
        braking: bool = True,
    ) -> None:
        self._started_cpu_s, self._started_s = process_time(), monotonic()
        self._solver, self.problem = solver, problem.in_running_order()
        self.traffic, self.accuracy = Traffic(self.problem), Accuracy.within(problem.tolerances)
        self._solve_time_s, self._braking = 0.0, braking
        self._last_size: ModelSize | None = None
        self._size: ModelSize | None = None
        self._timed_out, self._planned = False, 0
        self.lone_runs = LoneRuns(self.traffic, self.accuracy, self._plan_alone)
        # The state of the search for one train, or for all of them together
        self._earlier: Runs = {}
        self._candidates: list[Runs] = []
        self._draft: Callable[[], Runs] | None = None
        self._kept_for_later_s, self._reserve_s = 0.0, _RESERVE * min(solver.time_left_s(), 60.0)
        self._method = method(self)

    def plan(self, together: bool) -> Plan:
        """Plan the trains in running order, and then, if asked to, all of them together."""
        runs = self.greedy_runs()
        if together:
            self._solver.offer(self._assemble(runs))
            runs = self._replanned_together(runs)
        return self._assemble(runs)

    def greedy_runs(self) -> Runs:
        """The run of each train behind those before it in the running order."""
        runs: Runs = {}
        for index in range(len(self.traffic.routes)):
            self._planned, self._last_size = index, None
            report("Planning", index, len(self.traffic.routes))
            # The paper's own methods build a model for every train.
            own = self.lone_runs.if_unhindered(index, runs) if self._braking else {}
            if not own:
                self._share_time(self._searches_after(index))
                own = self._search(partial(self._method.plan_train, index, runs), runs, [])
            runs = runs | own
            if self._last_size:
                self._size = (self._size or ModelSize()) + self._last_size
        return runs

    def _plan_alone(self, index: int) -> PlannedRun | None:
        self._share_time(self._searches_after(index))
        with suppress(InfeasibleError):
            return self._search(partial(self._method.plan_train, index, {}), {}, [])[index]
        return None

    def _replanned_together(self, runs: Runs) -> Runs:
        """Plan all trains at once, or if some kept their lone runs, each group of those that meet.

        A group is planned as if it were alone. If it then meets another train, it takes that in.
        """
        hindered = runs.keys() - self.lone_runs.unhindered
        groups = self.traffic.groups(hindered) if self.lone_runs.unhindered else [set(runs)]
        sizes: list[ModelSize] = []
        while groups:
            group, *groups = groups
            report(f"Planning {len(group)} trains together")
            own = {index: runs[index] for index in sorted(group)}
            others = {index: run for index, run in runs.items() if index not in group}
            self._share_time(len(groups))
            self._last_size = None
            runs = runs | self._search(partial(self._method.plan_together, own), others, [own])
            met = {k for each in self._candidates[1:] for k in self._met_by(each, others)}
            if met and self.time_left_s():
                groups = merged([group | met, *groups])
            elif self._last_size:
                sizes.append(self._last_size)
        self._size = sum(sizes, ModelSize()) if sizes else self._size
        return runs

    def _met_by(self, runs: Runs, others: Runs) -> set[int]:
        """Those of the `others` that these runs come too close to, ahead or behind."""
        met: set[int] = set()
        for index in self.traffic.with_followers(runs, others):
            across = others if index in runs else runs
            for ahead in across.keys() & self.traffic.ahead[index]:
                pair = {k: (others | runs)[k] for k in (ahead, index)}
                if self._method.worst_breach(index, pair) > self.accuracy.breach:
                    met |= pair.keys() - runs.keys()
        return met

    def _searches_after(self, index: int) -> float:
        """How many of the later trains are likely to need a search of their own."""
        later = self.lone_runs.likes[index + 1 :]
        new_kinds = {first for first in later if first > index}
        hindered_share = (index - len(self.lone_runs.unhindered)) / (index + 1)
        return min(len(new_kinds) + _SPARE_SEARCHES + hindered_share * len(later), len(later))

    def _share_time(self, later_searches: float) -> None:
        """A search may take about twice its even share of the time."""
        left_s, share = self._solver.time_left_s(), later_searches / (later_searches + 2)
        self._kept_for_later_s = left_s * share if left_s < inf else 0.0

    def plan_jointly(self) -> Plan:
        """Plan all trains at once, with no greedy plan to start from or to fall back on."""
        return self._assemble(self._search(partial(self._method.plan_together, {}), {}, []))

    def time_left_s(self) -> float:
        """Wall time for the search in hand. Without any run yet, it may use all that there is."""
        kept_s = self._kept_for_later_s if self._candidates or self._draft else 0.0
        return max(self._solver.time_left_s() - self._reserve_s - kept_s, 0.0)

    def check_time(self, needed_s: float = 0.0) -> None:
        """End the search unless there is time for a step that cannot be interrupted."""
        if self.time_left_s() <= needed_s:
            raise TimeoutError

    def draft(self, simulate: Callable[[], Runs]) -> None:
        """Keep an interim result, which counts only if the time runs out."""
        self._draft = simulate
        if self._short_of_time():
            runs = simulate()
            self._draft = lambda: runs
            self._offer([runs, *self._candidates])

    def record_solve(self, size: ModelSize, cpu_time_s: float) -> None:
        """Note the size of a model that an optimiser was given, and the time that it took."""
        self._last_size = size
        self._solve_time_s += cpu_time_s

    def _search(self, find: Callable[[], Iterator[Runs]], earlier: Runs, known: list[Runs]) -> Runs:
        self._earlier, self._candidates, self._draft = earlier, known, None
        try:
            for runs in self._able_to_stop(find):
                self._candidates, self._draft = [*self._candidates, runs], None
                if self._short_of_time():
                    self._offer(self._candidates)
        except TimeoutError:
            self._timed_out = True
            if self._draft is not None:
                self._candidates.append(self._draft())
                self._adopts_braking_rule(self._candidates[-1])
            if not self._candidates:
                planned = f"{self._planned} of {len(self.traffic.routes)} trains were planned"
                raise TimeoutError(f"the time limit was reached when {planned}") from None
        return self._best(self._candidates)

    def _able_to_stop(self, find: Callable[[], Iterator[Runs]]) -> Iterator[Runs]:
        """A search's candidates. At the first that cannot stop, it begins again under that rule."""
        for runs in find():
            again = self._adopts_braking_rule(runs)
            yield runs
            if again:
                yield from find()
                return

    def _adopts_braking_rule(self, runs: Runs) -> bool:
        real = simulated(self._earlier | runs)
        trains, allowed = self.traffic.with_followers(runs, self._earlier), self.accuracy.breach
        return self._braking and self.traffic.adopts_braking_rule(trains, real, allowed)

    def _short_of_time(self) -> bool:
        return self._solver.time_left_s() < _SHORT_OF_TIME * (monotonic() - self._started_s)

    def _offer(self, candidates: list[Runs]) -> None:
        if len(self._earlier | candidates[0]) == len(self.traffic.routes):
            self._solver.offer(self._assemble(self._earlier | self._best(candidates)))

    def _best(self, candidates: list[Runs]) -> Runs:
        return min(candidates, key=self._cost_j) if len(candidates) > 1 else candidates[0]

    def _cost_j(self, runs: Runs) -> float:
        """Energy, plus the price of any lateness or breach that is more than rounding."""
        total, every = 0.0, self._earlier | runs
        for index in self.traffic.with_followers(runs, self._earlier):
            run = every[index]
            late = lateness_s(run.tracked.profile) - 2.5 * self.accuracy.timing_s
            breach = self._method.worst_breach(index, every)
            breach -= 2 * self.accuracy.breach
            penalty = LATENESS_PRICE * max(late, 0) + BREACH_PRICE * max(breach, 0)
            total += run.tracked.energy_j + penalty * run.profile.route.stock.inertia_kg
        return total

    def _assemble(self, runs: Runs) -> Plan:
        named = {run.profile.route.train.name: run for run in runs.values()}
        notes = sorted({run.warning for run in runs.values() if run.warning})
        notes += [
            f"found no plan on time for {name!r}, so this is the one that misses its times least"
            for name, run in named.items()
            if lateness_s(run.tracked.profile) > self.problem.tolerances.time_s
        ]
        marginal = {name: run.marginal_energy_j for name, run in named.items()}
        size, spent_s = self._size or self._last_size, process_time() - self._started_cpu_s
        return Plan(
            {name: run.tracked.control for name, run in named.items()},
            message="; ".join(notes),
            timed_out=self._timed_out,
            size=size,
            build_time_s=spent_s - self._solve_time_s if size else None,
            solve_time_s=self._solve_time_s if size else None,
            second_worth_j={name: value for name, value in marginal.items() if value is not None},
        )
