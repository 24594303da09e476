"""What a controller is told at each step."""

from math import inf
from typing import NamedTuple

# Points of position in m and speed in m/s, in order of position
SignalCurve = tuple[tuple[float, float], ...]


class Observation(NamedTuple):
    """What a controller knows of its train at one step. Nothing in it tells of the future.

    Attributes:
        time_s: The time on the problem's clock.
        position_m: The position of the train's front as the odometer reads it. It is exact at a
            balise, and so may jump there.
        speed_mps: The measured speed. It is exactly 0 for a train at rest.
        may_leave: False while the train must stand at its origin or at a stop, where commands are
            ignored. It is True from then on. It does not take the signalling into account.
        next_halt_m: The stop or destination at which the train is to arrive next. It changes at the
            moment of each arrival.
        authority_m: The place that the train must not pass as the signalling stands now. It is
            infinite if the train may run to its next halt.
        signal_speed_mps: The highest speed that `signal_curve` allows at `position_m`, or infinity.
        signal_curve: The speeds that the signalling allows up to the next halt, as pairs of a
            position in m and a speed in m/s. The speed falls from each pair to the next, and its
            square is linear in between. There is no cap before the first pair, and the last speed
            holds beyond the last. It is empty if the signalling sets no cap. A train whose true
            speed stays below this curve at its true position keeps the rules, whatever the trains
            ahead do next. The curve may fall faster than the train can brake, so the controller
            must look ahead along it, and must allow for its own delays and odometer.
    """

    time_s: float
    position_m: float
    speed_mps: float
    may_leave: bool
    next_halt_m: float
    authority_m: float = inf
    signal_speed_mps: float = inf
    signal_curve: SignalCurve = ()


def signalled_kinetic(curve: SignalCurve, position_m: float) -> float:
    """The highest E = v²/2 that a signal curve allows at a position."""
    if not curve or position_m < curve[0][0]:
        return inf
    before_m, faster = curve[0]
    for place_m, speed in curve:
        if position_m < place_m:
            share = (position_m - before_m) / (place_m - before_m)
            return (faster * faster + share * (speed * speed - faster * faster)) / 2
        before_m, faster = place_m, speed
    return faster * faster / 2
