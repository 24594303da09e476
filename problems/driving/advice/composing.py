"""Composes the instructions for one leg, from what the plan means the train to do.

At each change there are several drafts, the nearest to the plan first. The first one that lasts
long enough is taken, and if none does, it is time to brake.
"""

from collections.abc import Iterator

from .drafts import NEAR_ENOUGH_MPS, Draft, Drafter
from .following import Point
from .haste import Haste
from .instructions import PLANNED_PHASE_S, REACTION_TIME_S, SHORTEST_PHASE_S, Target, rounded_up
from .intent import Intent, PhaseAim
from .outlook import Outlook

# A train is told to brake for the sake of the plan only if it is this much too fast.
_WORTH_BRAKING_MPS = 0.5
# A train that runs away on a descent is held at the limit if it is this near to it.
_NEAR_THE_LIMIT_MPS = 1.0


def compose(outlook: Outlook, intent: Intent, haste: Haste, start: Point) -> list[Draft]:
    """The instructions from the start of a leg to its end, as a prompt driver follows them.

    Raises:
        StalledError: If the haste is too low to get the train there.
    """
    done: list[Draft] = []
    while not done or done[-1].instruction.end_m < outlook.permitted.end.position_m:
        last = done[-1] if done else None
        drafter = Drafter(outlook, start, last)
        aim = intent.aim_at(drafter.point.position_m, drafter.point.speed_mps, haste)
        draft = _chosen(_Choices(outlook, drafter, aim, last), drafter, last)
        if last and (last.is_extended_by(draft.instruction) or _ends_a_pull(last, draft)):
            whole = done.pop().instruction._replace(end_m=draft.instruction.end_m)
            draft = draft._replace(instruction=whole, points=last.points + draft.points[1:])
        done.append(draft)
    return done


def _chosen(choices: "_Choices", drafter: Drafter, last: Draft | None) -> Draft:
    short = None
    for draft in choices:
        if draft and draft.duration_s:
            extends = last and last.is_extended_by(draft.instruction)
            if extends or draft.duration_s >= SHORTEST_PHASE_S:
                return draft
            short = draft
    target = drafter.target
    if drafter.late_mps > target.speed_mps + 1e-6 and (braking := drafter.brake(target)):
        return braking
    # There is no room for a longer phase, or the train is on a descent where it must brake.
    return short or drafter.brake_regardless(target)


def _ends_a_pull(last: Draft, draft: Draft) -> bool:
    """Whether a draft is too short a hold of the speed that the pull before it keeps anyway."""
    before, after = last.instruction, draft.instruction
    same = (before.action, after.action, before.target_mps) == ("pull", "hold", after.target_mps)
    return same and draft.duration_s < SHORTEST_PHASE_S


class _Choices:
    """What the plan would have the train do next, and then what will do instead."""

    def __init__(
        self, outlook: Outlook, drafter: Drafter, aim: PhaseAim, last: Draft | None
    ) -> None:
        self._outlook, self._drafter, self._aim = outlook, drafter, aim
        self._last_action = last.instruction.action if last else None
        self._position_m, self._speed_mps = drafter.point.position_m, drafter.point.speed_mps
        self._wanted_mps = aim.speed_mps(self._position_m)
        self._limit_mps = outlook.limit_mps(self._position_m)
        self._coasting_mps2 = outlook.rate_mps2(self._position_m, drafter.point.kinetic)

    def __iter__(self) -> Iterator[Draft | None]:
        outlook, drafter, speed = self._outlook, self._drafter, self._speed_mps
        position, kinetic = drafter.point[:2]
        too_slow = speed < self._wanted_mps - NEAR_ENOUGH_MPS or drafter.at_rest
        reach_m = speed * (PLANNED_PHASE_S + REACTION_TIME_S)
        due = outlook.least.missed(position + speed * PLANNED_PHASE_S, kinetic)
        if not drafter.at_rest and outlook.loses_power(position, reach_m):
            yield drafter.coast(lambda at_m, _: not outlook.loses_power(at_m, reach_m))
        elif due := due or outlook.least.missed(position, kinetic):
            most_mps = rounded_up(due.speed_mps + 0.02, outlook.brakes.speed_step_mps)
            yield from drafter.pulls(1.0, lambda at_m, _: at_m >= due.position_m, most_mps)
        else:
            yield from self._catching_up() if too_slow else self._as_planned()
        if self._aim.action in ("coast", "brake") and not too_slow:
            yield drafter.coast(self._is_over)
        # Here a coasting train would run into the limit, or come to a stand.
        if self._coasting_mps2 > 0 and drafter.late_mps >= self._limit_mps - _NEAR_THE_LIMIT_MPS:
            yield drafter.hold(self._limit_mps, self._may_let_go)
        yield drafter.hold(speed, lambda *_: True)

    def _catching_up(self) -> Iterator[Draft]:
        """For a train that is slower than it should be."""
        outlook, drafter, aim = self._outlook, self._drafter, self._aim

        def may_change(at_m: float, kinetic: float) -> bool:
            return self._is_fast_enough(at_m, kinetic) or outlook.limit_mps(at_m) > self._limit_mps

        if aim.action == "brake" and self._last_action in ("coast", "brake"):
            yield drafter.coast(self._is_fast_enough)
            return
        if self._speed_mps < self._limit_mps - NEAR_ENOUGH_MPS or drafter.at_rest:
            yield from drafter.pulls(aim.effort, self._is_fast_enough)
        elif aim.action == "coast" and not self._coasting_mps2:
            # With no resistance, the plan's coasting keeps the speed as well as a hold would.
            yield drafter.coast(lambda *at: may_change(*at) or bool(outlook.rate_mps2(*at)))
        yield drafter.hold(self._speed_mps, may_change)

    def _as_planned(self) -> Iterator[Draft | None]:
        """For a train that is at least as fast as it should be."""
        drafter, aim, wanted_mps = self._drafter, self._aim, self._wanted_mps
        too_fast = self._speed_mps > wanted_mps + _WORTH_BRAKING_MPS
        end = Target(aim.end_m, aim.speed_mps(aim.end_m))
        if aim.action == "brake" and self._speed_mps > end.speed_mps + _WORTH_BRAKING_MPS:
            yield drafter.brake_gently(end)
        elif too_fast and self._last_action is None:
            yield drafter.brake_gently(Target(self._position_m, wanted_mps))
        elif aim.action in ("hold", "pull"):
            if too_fast and self._coasting_mps2 < 0:
                yield drafter.coast(lambda at_m, e: at_m >= aim.end_m or 2 * e <= wanted_mps**2)
            elif too_fast:
                yield drafter.brake_gently(Target(self._position_m, wanted_mps))
            yield drafter.hold(self._speed_mps if too_fast else wanted_mps, self._is_over)

    def _may_let_go(self, position_m: float, kinetic: float) -> bool:
        """Whether the descent or the limit has ended for a train that is held at that limit."""
        rises = self._outlook.limit_mps(position_m) > self._limit_mps
        return rises or self._outlook.rate_mps2(position_m, kinetic) <= 0

    def _is_over(self, position_m: float, _: float) -> bool:
        return position_m >= self._aim.end_m

    def _is_fast_enough(self, position_m: float, kinetic: float) -> bool:
        return position_m >= self._aim.end_m or 2 * kinetic >= self._aim.speed_mps(position_m) ** 2
