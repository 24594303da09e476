"""The halts of a run: their names, and when the train reaches and leaves them."""

from ...problems import Track, Trajectory
from ...problems.base import SAME_PLACE_M


def place_name(track: Track, position_m: float) -> str:
    """The station's name, or else the position."""
    for stop_m, name in zip(track.stops_m, track.stop_names, strict=False):
        if name and abs(stop_m - position_m) <= SAME_PLACE_M:
            return name
    return f"{position_m:.0f} m"


def arrival_sample(run: Trajectory, position_m: float) -> int:
    """The first sample at a place, or the last of all if the train rests short of it."""
    return min(int(run.position_m.searchsorted(position_m)), len(run.position_m) - 1)


def departure_sample(run: Trajectory, position_m: float) -> int:
    return max(int(run.position_m.searchsorted(position_m, side="right")) - 1, 0)


def halts_reached_m(halts_m: list[float], run: Trajectory) -> list[float]:
    """The halts that the train left, and the next. That is all of them unless it stalled."""
    left = sum(halt < run.position_m[-1] for halt in halts_m[:-1])
    return halts_m[: max(left, 1) + 1]
