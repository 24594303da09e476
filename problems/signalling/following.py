"""Which trains restrict which, and where."""

from collections.abc import Sequence

from ..route import Route


def trains_ahead(routes: Sequence[Route], follower: int) -> list[int]:
    """The earlier trains that can restrict this one, nearest first.

    One is left out when a train in between covers all of the line on which it could do so.
    """
    own = routes[follower]
    found: list[int] = []
    for index in reversed(range(follower)):
        ahead = routes[index]
        start = max(own.origin_m, ahead.origin_m)
        covered = any(
            routes[between].origin_m <= start
            and routes[between].destination_m >= ahead.destination_m
            for between in found
        )
        if ahead.destination_m > own.origin_m and not covered:
            found.append(index)
    return found


def shared_span_m(ahead: Route, follower: Route) -> tuple[float, float]:
    """The part of the line that both trains use. There is none if the start is above the end."""
    return max(ahead.origin_m, follower.origin_m), min(ahead.destination_m, follower.destination_m)
