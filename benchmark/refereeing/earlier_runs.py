"""The runs that are on the line before a train, and which of them it must be audited against."""

from collections.abc import Callable, Hashable

import numpy as np

from ...problems.like_trains import ClearSituations, Situation
from ...problems.problem import Problem
from .resimulation import RealRun
from .signalling import pair_audits
from .signalling.pair import PairAudit


class EarlierRuns:
    """Runs are added in the running order, each with its `motion`.

    Runs have equal motions only if the referee itself made one from the other, by a shift in time.
    A run whose motion is None gets no shortcut: it hides no other, and no finding on it is reused.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._runs: list[RealRun] = []
        self._motions: dict[RealRun, Hashable] = {}
        # For a run, the next one that takes its place for all that stay behind that one
        self._successors: dict[RealRun, RealRun] = {}
        self._last_in_role: dict[Hashable, RealRun] = {}

    def add(self, run: RealRun, motion: Hashable) -> None:
        self._runs.append(run)
        self._motions[run] = motion
        if motion is not None:
            last = self._last_in_role.get(_role(run))
            if last and _stays_ahead(last, run):
                self._successors[last] = run
            self._last_in_role[_role(run)] = run

    def audits(self, follower: RealRun) -> list[PairAudit]:
        """The audits of `pair_audits`, less those that can find nothing worse than another does.

        Of two trains in one role, the one that is everywhere later leaves a follower less room at
        every moment. So it has the larger miss of each rule, and the smaller gap and margin.
        """
        hidden: set[RealRun] = set()
        for run in reversed(self._runs):
            successor = self._successors.get(run)
            if successor and (successor in hidden or _stays_ahead(successor, follower)):
                hidden.add(run)
        pairs = pair_audits(self._problem, [r for r in self._runs if r not in hidden], follower)
        if all(pair.allows_shortcuts() for pair in pairs):
            return pairs
        return pair_audits(self._problem, self._runs, follower)

    def situation(self, follower: RealRun, motion: Hashable, ahead: list[PairAudit]) -> Situation:
        """A key that two followers share only if their audits differ by a mere shift in time."""
        motions = [self._motions[pair.ahead] for pair in ahead]
        if None in (motion, *motions) or not all(pair.allows_shortcuts() for pair in ahead):
            return Situation(follower)
        intervals_s = (follower.start_s - pair.ahead.start_s for pair in ahead)
        return Situation.of([motion, *motions], intervals_s)


class Misses:
    """One kind of miss behind the `earlier` runs, measured once for each situation."""

    def __init__(self, earlier: EarlierRuns, measure: Callable[[PairAudit], float]) -> None:
        self._earlier, self._measure = earlier, measure
        self._known: dict[Situation, float] = {}
        self._clear = ClearSituations()

    def largest(self, follower: RealRun, motion: Hashable) -> float:
        ahead = self._earlier.audits(follower)
        situation = self._earlier.situation(follower, motion, ahead)
        if situation not in self._known and situation not in self._clear:
            self._known[situation] = max(map(self._measure, ahead), default=0.0)
            if not self._known[situation]:
                self._clear.add(situation)
        return self._known.get(situation, 0.0)


def _role(run: RealRun) -> Hashable:
    """All that an audit reads of a train ahead, beside its times. A stalled one stays in place."""
    stalled_at_m = None if run.finished else float(run.position_m[-1])
    return run.route.stock.length_m, run.route.halts_m.tobytes(), stalled_at_m


def _stays_ahead(one: RealRun, other: RealRun) -> bool:
    """Whether a train has left each place that both reach before the other gets there.

    Each step of the other is compared with the first sample of the train beyond that step, so
    nothing can happen between the samples.
    """
    starts_m, ends_m = other.position_m[:-1], other.position_m[1:]
    shared = (ends_m >= one.position_m[0]) & (starts_m <= one.position_m[-1])
    beyond = np.minimum(one.position_m.searchsorted(ends_m, "right"), len(one.position_m) - 1)
    return bool((one.time_s[beyond] <= other.time_s[:-1])[shared].all())
