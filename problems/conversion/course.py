"""What a plan asks of one train, whatever its form: movements from one standstill to the next."""

from dataclasses import dataclass, field

import numpy as np

from ..base import Array
from ..route import Route


@dataclass(frozen=True, eq=False)
class Movement:
    """The acceleration is constant between points. `wait_s` comes before the first of them."""

    position_m: Array
    speed_mps: Array
    time_s: Array
    wait_s: float = 0.0


@dataclass
class Course:
    """If it is `timed`, the movements are on the problem's clock. If not, each has its own.

    The plan's speeds are known to within `doubt_mps`. `notes` tell the user how the plan was read.
    """

    timed: bool
    notes: list[str]
    doubt_mps: float = 0.0
    movements: list[Movement] = field(default_factory=list)


def clock_offset_s(route: Route, time_s: Array, end_s: float, notes: list[str]) -> float:
    """What to add to a series that counts from its train's departure, to get the problem's clock.

    It does so if it starts before that departure, and its end, `end_s`, fits the timetable better.
    """
    departure_s = route.train.departure_s
    fits_better = abs(end_s + departure_s - route.arrival_s) < abs(end_s - route.arrival_s)
    if time_s[0] >= departure_s or not fits_better:
        return 0.0
    notes.append(f"its times count from its departure at {departure_s:g} s")
    return departure_s


def nearest_halt_m(route: Route, position_m: float, within_m: float) -> float | None:
    halts = route.halts_m
    nearest = float(halts[np.abs(halts - position_m).argmin()])
    return nearest if abs(nearest - position_m) <= within_m else None
