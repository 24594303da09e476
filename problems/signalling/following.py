"""Which trains restrict which, and the rule under every system that no train runs into another."""

from collections.abc import Iterator, Sequence
from math import inf

from ..base import SAME_PLACE_M
from ..route import Route
from .constraints import Constraint, Gate, Headway


def trains_ahead(routes: Sequence[Route], follower: int) -> list[int]:
    """Find the trains that can restrict one train.

    A train is left out if another one in between keeps the follower clear of it anyway.

    Args:
        routes: The routes of all trains in running order, as from
            `problem.in_running_order().routes()`.
        follower: The index of the train in `routes`.

    Returns:
        The indices of those trains, all below `follower`, with the nearest first.
    """
    own = routes[follower]
    found: list[int] = []
    # Trains of one length with the same halts put the same constraints on a follower. They keep
    # their order, so only the last counts, unless it may overtake at its destination's platform.
    last_due_s: dict[tuple[float, ...], float] = {}
    for index in reversed(range(follower)):
        ahead = routes[index]
        role = ahead.stock.length_m, *ahead.scheduled_halts_m
        if ahead.arrival_s < last_due_s.get(role, -inf):
            continue
        last_due_s.setdefault(role, ahead.earliest_arrival_s)
        shielded = any(_shields(routes[between], own, ahead) for between in found)
        if _reaches(ahead, own) and not shielded:
            found.append(index)
    return found


def _reaches(ahead: Route, follower: Route) -> bool:
    """Whether a train's run goes beyond the tail of another that stands at its origin."""
    return ahead.destination_m > follower.origin_m - follower.stock.length_m


def _shields(between: Route, follower: Route, ahead: Route) -> bool:
    covers = between.origin_m <= max(follower.origin_m, ahead.origin_m)
    covers &= ahead.origin_m < follower.destination_m
    covers &= between.destination_m >= ahead.destination_m > follower.origin_m
    # A shorter train may stand beside the one ahead, and leave that one's tail sticking out.
    shorter = between.stock.length_m < ahead.stock.length_m
    sticks_out = shorter and any(not stop.shared_platform for stop in between.train.stops)
    ends_elsewhere = between.destination_m > ahead.destination_m or shorter
    waits_for_platform = ends_elsewhere and _shares_platform(follower, ahead.destination_m)
    # A train that does not use a platform keeps no other away from it.
    skips_platform = any(
        _shares_platform(follower, halt) and not _shares_platform(between, halt)
        for halt in ahead.scheduled_halts_m
    )
    return covers and not (sticks_out or waits_for_platform or skips_platform)


def shared_span_m(ahead: Route, follower: Route) -> tuple[float, float]:
    """Find the part of the line that two trains both run over.

    Args:
        ahead: The route of the train ahead.
        follower: The route of the following train.

    Returns:
        Its start and its end in m. If the start is beyond the end, there is no such part.
    """
    return max(ahead.origin_m, follower.origin_m), min(ahead.destination_m, follower.destination_m)


def halts_by_platform_m(route: Route, shared: bool) -> list[float]:
    """The stops and the destination at which a train shares the platform, or has its own."""
    train = route.train
    halts = [(stop.position_m, stop.shared_platform) for stop in train.stops]
    halts.append((route.destination_m, train.shared_platform))
    return [position for position, is_shared in halts if is_shared == shared]


def side_by_side_m(ahead: Route, follower: Route) -> list[tuple[float, float]]:
    """Where the two may be beside each other: up to each platform of the follower's own.

    A train that starts where the follower ends, or beyond, stands on the follower's own track.
    """
    if ahead.origin_m >= follower.destination_m:
        return []
    length_m = max(ahead.stock.length_m, follower.stock.length_m)
    return [(halt - length_m, halt) for halt in halts_by_platform_m(follower, shared=False)]


def _shares_platform(route: Route, position_m: float) -> bool:
    return any(abs(at - position_m) <= SAME_PLACE_M for at in halts_by_platform_m(route, True))


def terminal_hold_s(ahead: Route, follower: Route, terminal_dwell_s: float) -> float:
    """How long a train that has arrived for good stays in the follower's way."""
    return terminal_dwell_s if _shares_platform(follower, ahead.destination_m) else 0.0


def behind_the_tail(ahead: Route, follower: Route, terminal_dwell_s: float) -> Iterator[Constraint]:
    """The follower's front stays behind the other's tail, except beside a platform of its own."""
    length_m = ahead.stock.length_m
    hold_s = terminal_hold_s(ahead, follower, terminal_dwell_s)
    beside = side_by_side_m(ahead, follower)
    starts = [follower.origin_m, *(halt_m for _, halt_m in beside)]
    ends = [*(from_m for from_m, _ in beside), follower.destination_m]
    for start_m, end_m in zip(starts, ends, strict=True):
        # A train must be clear of the tail as it leaves, even if it is at once beside a platform.
        if start_m >= min(follower.destination_m, ahead.destination_m):
            break
        end_m = min(max(end_m, start_m), ahead.destination_m)
        yield Headway(start_m, end_m, distance_m=length_m)
        for halt in ahead.halts_m.tolist():
            gap_s = hold_s if halt == ahead.destination_m else 0.0
            tail_m = max(halt - length_m, start_m) if gap_s else halt - length_m
            if start_m <= tail_m < end_m:
                yield Gate(tail_m, halt, gap_s, passing=True)
