"""The order of the trains on the line, which need not be the order in which they are listed."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from .stock import Stock
from .train import Train

# Two times of a timetable that differ by no more than this count as the same.
_SAME_TIME_S = 0.5


class Service(NamedTuple):
    """A train, its stock, and where its run ends."""

    train: Train
    stock: Stock
    destination_m: float


def running_order(services: Sequence[Service]) -> list[int]:
    """Indices, with each train after those that are ahead of it.

    Trains keep the order of the list, but for one that is on the line ahead of another. Where the
    timetable makes those two orders contradict each other, the list decides.
    """
    pairs = list(combinations(range(len(services)), 2))
    swapped = {(a, b) for a, b in pairs if _starts_ahead(services[b], services[a])}
    waiting = list(range(len(services)))
    if not swapped:
        return waiting
    ahead: list[set[int]] = [set() for _ in services]
    for first, second in pairs:
        if (first, second) in swapped:
            ahead[first].add(second)
        elif services[first].destination_m > _tail_at_origin_m(services[second]):
            ahead[second].add(first)
    order = []
    while waiting:
        order.append(next((k for k in waiting if ahead[k].isdisjoint(waiting)), waiting[0]))
        waiting.remove(order[-1])
    return order


def _tail_at_origin_m(service: Service) -> float:
    return service.train.origin_m - service.stock.length_m


def _starts_ahead(one: Service, other: Service) -> bool:
    """Whether a train is due to leave from further on while the other is still short of there."""
    origin_m, behind = one.train.origin_m, other.train
    if origin_m <= behind.origin_m:
        return False
    if origin_m >= other.destination_m:
        behind_for_s = behind.running_time_s
    else:
        dwells_s = sum(stop.dwell_s for stop in behind.stops if stop.position_m < origin_m)
        behind_for_s = dwells_s + (origin_m - behind.origin_m) / other.stock.max_speed_mps
    return one.train.departure_s < behind.departure_s + behind_for_s - _SAME_TIME_S
