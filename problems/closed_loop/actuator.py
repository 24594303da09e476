"""How the force of a train follows a demand: with a first-order lag, and no faster than a limit."""

from math import copysign, exp


def follow(
    force: float, demand: float, lag_s: float, fastest: float, duration_s: float
) -> tuple[float, float]:
    """Solve dF/dt = clip((demand − F) / lag, ± fastest) exactly, for a constant demand.

    Args:
        force: F at the start, in N or in N per kg.
        demand: The force that is asked for, in the same unit.
        lag_s: The time constant, which may be 0.
        fastest: The most by which F changes in a second, which may be infinite.
        duration_s: For how long the demand holds. It must be above 0.

    Returns:
        F at the end of that time, and its mean over the time.
    """
    gap = demand - force
    # F changes at the limit until the lag alone would make it change more slowly.
    ramp_s = abs(gap) / fastest - lag_s
    if ramp_s >= duration_s:
        change = copysign(fastest * duration_s, gap)
        return force + change, force + change / 2
    shortfall = 0.0
    if ramp_s > 0:
        left = copysign(fastest * lag_s, gap)
        gap, shortfall = left, (gap + left) / 2 * ramp_s
    else:
        ramp_s = 0.0
    left = gap * exp((ramp_s - duration_s) / lag_s) if lag_s else 0.0
    shortfall += (gap - left) * lag_s
    return demand - left, demand - shortfall / duration_s
