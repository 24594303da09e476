"""Reduces a run between two standstills to a few phases: pull, hold, coast and brake.

The force of a plan may chatter, so the phases are fitted to its integral, the work done. Under
each regime the work would follow a known curve, up to a constant. Dynamic programming finds the
division into phases with the least squared error in speed plus a price for each phase, which is
segmented least squares (Bellman, 1961). A phase ends where its curve meets that of the next.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...base import Array
from ...physics.stretches import Stretches
from ...route import Route
from .instructions import Action

# Shorter steps resolve shorter phases.
_STEP_S, _FEWEST_STEPS, _MOST_STEPS = 1.0, 16, 50_000
# The cost of a fit grows with the square of its steps, so a long run is fitted this many at a time.
_STEPS_AT_A_TIME = 160
# A phase must remove this much of ∫ (error in speed)² dt, such as 0.1 m/s for half a minute.
_PHASE_PRICE = 0.3
# A driver finds full effort easier, so a phase at part of it costs this many times as much.
_PART_EFFORT_PRICE = 1.5
_LEAST_EFFORT, _NEARLY_FULL_EFFORT = 0.02, 0.99
# Near a halt a small error in work is a large one in speed, which must not decide the whole fit.
_SLOWEST_WEIGHED_MPS = 3.0
# Two phases that miss each other by more than this are joined by a short pull or brake.
_LARGEST_JUMP_MPS = 0.15
# Each regime, and whether its share of the full effort is free. The simplest wins a tie.
_REGIMES: tuple[tuple[Action, bool], ...] = (
    ("coast", False),
    ("hold", False),
    ("pull", False),
    ("brake", False),
    ("pull", True),
    ("brake", True),
)


@dataclass(frozen=True)
class Phase:
    """It lasts until the next begins. `effort` is the share of full effort, in a pull or brake."""

    action: Action
    effort: float
    start_m: float
    speed_mps: float


@dataclass(frozen=True, eq=False)
class _Work:
    """At equal steps of time, in J/kg: the work done so far, and what each regime would do."""

    position_m: Array
    kinetic: Array
    weight: Array
    done: Array
    under: dict[Action, Array]

    def __getitem__(self, steps: slice) -> "_Work":
        """Some of the steps, with the work counted from the first of them."""
        done, *under = (work[steps] - work[steps][0] for work in (self.done, *self.under.values()))
        sampled = self.position_m[steps], self.kinetic[steps], self.weight[steps]
        return _Work(*sampled, done, dict(zip(self.under, under, strict=True)))


@dataclass(frozen=True, eq=False)
class _Fit:
    """A regime's curve of work, which fits the steps from `first` to `last`."""

    action: Action
    effort: float
    first: int
    last: int
    work: Array


def fit_phases(route: Route, position_m: Array, time_s: Array, speed_mps: Array) -> list[Phase]:
    """The phases of the run through these samples, in which the train does not stand."""
    work = _work(route, position_m, time_s, speed_mps)
    surcharge = np.array([_PART_EFFORT_PRICE if free else 1.0 for _, free in _REGIMES])
    prices = _PHASE_PRICE * (surcharge + 1e-3 * np.arange(len(_REGIMES)))
    fits: list[_Fit] = []
    start, steps = 0, len(work.done)
    while start < steps:
        is_last = steps - start <= 1.25 * _STEPS_AT_A_TIME
        part = work[start : steps if is_last else start + _STEPS_AT_A_TIME]
        division = _cheapest_division(np.array([_errors(part, *r) for r in _REGIMES]), prices)
        # The last phase is cut off, so it is fitted again with the steps that follow.
        if not is_last and division[-1][1] > _STEPS_AT_A_TIME / 2:
            division.pop()
        for regime, first, last in division:
            fits.append(_fitted(work, regime, start + first, start + last))
        start = fits[-1].last + 1
    return _joined(work, _with_short_ends(work, fits))


def _work(route: Route, position_m: Array, time_s: Array, speed_mps: Array) -> _Work:
    """The work done along a run, and what coasting, holding, pulling or braking would do.

    The forces of those regimes are taken at the speeds of the run.
    """
    section = route.section_at((position_m[:-1] + position_m[1:]) / 2)
    kinetic = speed_mps**2 / 2
    speed = np.sqrt(np.maximum(kinetic[:-1] + kinetic[1:], 1e-12))
    resistance, braking, pulling = Stretches.of_sections(route)[section].forces_n(speed)

    duration_s = time_s[-1] - time_s[0]
    steps = int(np.clip(duration_s / _STEP_S, _FEWEST_STEPS, _MOST_STEPS))
    times = np.linspace(time_s[0], time_s[-1], steps + 1)
    position = np.interp(times, time_s, position_m)

    def work_of(force_n: Array) -> Array:
        total = np.cumsum(force_n * np.diff(position_m)) / route.stock.inertia_kg
        return np.interp(position, position_m, np.append(0.0, total))

    under: dict[Action, Array] = {
        "coast": np.zeros(steps + 1),
        "hold": work_of(resistance),
        "pull": work_of(pulling),
        "brake": work_of(braking),
    }
    sampled = np.interp(position, position_m, kinetic)
    weight = duration_s / steps / np.maximum(2 * sampled, _SLOWEST_WEIGHED_MPS**2)
    return _Work(position, sampled, weight, sampled + under["hold"], under)


def _errors(work: _Work, action: Action, part_effort: bool) -> Array:
    """At [last, first], the weighted squared error of a regime's best fit to those steps."""

    def sums(values: Array) -> Array:
        total = np.cumsum(work.weight * values)
        return total[:, None] - np.append(0.0, total[:-1])

    weight = np.maximum(sums(np.ones(len(work.done))), 1e-300)

    def covariance(one: Array, other: Array) -> Array:
        return sums(one * other) - sums(one) * sums(other) / weight

    full = work.under[action]
    with np.errstate(all="ignore"):
        if part_effort:
            both, own = covariance(work.done, full), covariance(full, full)
            effort = np.clip(np.nan_to_num(both / own), _LEAST_EFFORT, 1.0)
            errors = covariance(work.done, work.done) - 2 * effort * both + effort**2 * own
        else:
            errors = covariance(work.done - full, work.done - full)
    # A fit needs one more step than it has unknowns, or any regime would be perfect.
    long_enough = np.tri(len(full), k=-1 - part_effort, dtype=bool)
    return np.where(long_enough, np.maximum(errors, 0.0), np.inf)


def _cheapest_division(errors: Array, prices: Array) -> list[tuple[int, int, int]]:
    """The regime, the first step and the last step of each phase."""
    steps = errors.shape[1]
    cost, endings = np.zeros(steps + 1), []
    for last in range(steps):
        totals = errors[:, last, : last + 1] + prices[:, None] + cost[: last + 1]
        regime, first = divmod(int(totals.argmin()), last + 1)
        cost[last + 1] = totals[regime, first]
        endings.append((regime, first, last))
    division = [endings[-1]]
    while division[-1][1]:
        division.append(endings[division[-1][1] - 1])
    return division[::-1]


def _fitted(work: _Work, regime: int, first: int, last: int) -> _Fit:
    action, part_effort = _REGIMES[regime]
    own, effort = slice(first, last + 1), 1.0
    full, done, weight = work.under[action], work.done[own], work.weight[own]
    if part_effort:
        (variance, covariance), _ = np.cov(full[own], done, aweights=weight)
        effort = float(np.clip(covariance / max(variance, 1e-12), _LEAST_EFFORT, 1.0))
    offset = np.average(done - effort * full[own], weights=weight)
    return _Fit(action, effort, first, last, effort * full + offset)


def _with_short_ends(work: _Work, fits: list[_Fit]) -> list[_Fit]:
    """A train that only crawls pulls away and stops in less time than the fit resolves."""

    def missing(fit: _Fit, action: Action, step: int) -> list[_Fit]:
        too_fast = fit.work[step] - work.done[step]
        if fit.action == action or too_fast <= _LARGEST_JUMP_MPS * np.sqrt(2 * work.kinetic[step]):
            return []
        full = work.under[action]
        return [_Fit(action, 1.0, step, step, full + work.done[step] - full[step])]

    return [*missing(fits[0], "pull", 0), *fits, *missing(fits[-1], "brake", fits[-1].last)]


def _joined(work: _Work, fits: list[_Fit]) -> list[Phase]:
    starts = [(fits[0], float(work.position_m[0]))]
    for before, after in pairwise(fits):
        starts += _changeover(work, before, after)
    phases: list[Phase] = []
    for fit, start_m in starts:
        if phases and start_m <= phases[-1].start_m:
            start_m = phases.pop().start_m
        kinetic = np.interp(start_m, work.position_m, fit.work - work.under["hold"])
        effort = 1.0 if fit.effort >= _NEARLY_FULL_EFFORT else round(fit.effort, 2)
        phase = Phase(fit.action, effort, start_m, float(np.sqrt(2 * max(kinetic, 0.0))))
        same = phases and (phases[-1].action, phases[-1].effort) == (phase.action, phase.effort)
        if not same or (phase.action == "hold" and phases[-1].speed_mps != phase.speed_mps):
            phases.append(phase)
    return phases


def _changeover(work: _Work, before: _Fit, after: _Fit) -> list[tuple[_Fit, float]]:
    """The fits that begin between these two, each with its place."""
    edge = [before.last, after.first]
    edge_m = float(work.position_m[edge].mean())
    near_m = _meeting_m(work, before, after, edge_m, before.last - 2, after.first + 2)
    if near_m is not None:
        return [(after, near_m)]
    reach = (before.first + before.last) // 2, (after.first + after.last + 1) // 2
    jump = float((after.work - before.work)[edge].mean())
    if abs(jump) > _LARGEST_JUMP_MPS * np.sqrt(2 * work.kinetic[edge].mean()):
        # The two phases miss each other in speed, so a short pull or brake has to join them.
        action: Action = "pull" if jump > 0 else "brake"
        offset = ((before.work + after.work) / 2 - work.under[action])[edge].mean()
        burst = _Fit(action, 1.0, before.last, after.first, work.under[action] + offset)
        start_m = _meeting_m(work, before, burst, edge_m, reach[0], after.first)
        end_m = _meeting_m(work, burst, after, edge_m, before.last, reach[1])
        if start_m is not None and end_m is not None:
            return [(burst, start_m), (after, end_m)]
    return [(after, _meeting_m(work, before, after, edge_m, *reach) or edge_m)]


def _meeting_m(
    work: _Work, one: _Fit, other: _Fit, near_m: float, first: int, last: int
) -> float | None:
    """Where two curves of work cross between these steps. Of several, the nearest to `near_m`."""
    own = slice(max(first, 0), last + 1)
    gap, position = (one.work - other.work)[own], work.position_m[own]
    at = np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (gap[:-1] != gap[1:]))
    places = position[at] + np.diff(position)[at] * gap[at] / (gap[at] - gap[at + 1])
    return float(places[np.abs(places - near_m).argmin()]) if len(places) else None
