"""The model that a planner gets in the closed loop: the problem, with reserves of effort and time.

The reserves follow from the conditions alone, so they are the same for every planner and scenario.
"""

from contextlib import suppress
from typing import Any, NamedTuple, Self

from pydantic import ValidationError

from ...problems import Conditions, InfeasibleError, Problem, Stock, Train, check_feasible
from ...problems.closed_loop.conditions import with_time_tolerance
from ...problems.closed_loop.scenarios import delayed
from ...problems.closed_loop.true_run import ARRIVAL_ZONE_M

# The share of the heaviest train's braking that a plan may use. The rest is for corrections.
PLANNED_BRAKING_SHARE = 0.88
# A plan allows for the longest delay less this share of the tolerance on times.
_TOLERANCE_USED = 0.6
# A train behind another sees a signal clear, and acts on it, this much later than it responds.
_SIGHTING_S = 1.0
# If the timetable leaves no room for the whole reserves, these shares of them are tried in turn.
_SHARES_TRIED = (1.0, 0.75, 0.5, 0.25)
_TOP_SPEED = "max_speed_mps"


class Reserves(NamedTuple):
    """What a plan leaves unused: shares of the effort, speed below each limit, and seconds."""

    traction: float
    braking: float
    speed_mps: float
    departure_s: float
    dwell_s: float
    headway_s: float

    @classmethod
    def under(cls, conditions: Conditions, tolerance_s: float) -> Self:
        heaviest, response_s = conditions.mass_factor[1], response_time_s(conditions)
        return cls(
            traction=max(1 - 1 / heaviest, 0.0),
            braking=max(1 - PLANNED_BRAKING_SHARE / heaviest, 0.0),
            speed_mps=speed_margin_mps(conditions),
            departure_s=planned_delay_s(conditions.departure_delay_s, tolerance_s) + response_s,
            dwell_s=planned_delay_s(conditions.dwell_delay_s, tolerance_s) + response_s,
            headway_s=response_s + _SIGHTING_S,
        )


def response_time_s(conditions: Conditions) -> float:
    """About how much later than an ideal one a middling train gets away from a halt."""
    ramp_s = 0.5 / conditions.max_jerk_mps3[0] if conditions.max_jerk_mps3 else 0.0
    lag_s = max(sum(conditions.lag_s) / 2, ramp_s)
    # A plan leaves at the minimum speed, which takes a train from rest about half a second.
    return sum(conditions.dead_time_s) / 2 + lag_s + conditions.step_s / 2 + 0.5


def delay_doubt_s(conditions: Conditions) -> float:
    """By how much the dead time and lag together may differ from the middle of their ranges."""
    return sum(high - low for low, high in (conditions.dead_time_s, conditions.lag_s)) / 2


def speed_margin_mps(conditions: Conditions) -> float:
    """How far below a limit the tracker stays, for noise and for an uncertain mass and delay."""
    (light, heavy), noise_mps = conditions.mass_factor, conditions.speed_noise_mps[1]
    horizon_s = conditions.dead_time_s[1] + conditions.lag_s[1]
    doubt_s = delay_doubt_s(conditions) + (heavy - light) / (heavy + light) * horizon_s
    return 2 * noise_mps + 0.3 * doubt_s


def planned_delay_s(delays_s: tuple[float, float], tolerance_s: float) -> float:
    """The delay to plan for, so that a train is still within the tolerance after the longest."""
    return max(sum(delays_s) / 2, delays_s[1] - _TOLERANCE_USED * tolerance_s)


def with_reserves(problem: Problem, conditions: Conditions) -> Problem:
    """The problem that a planner is given, whose plan the standard tracker then follows.

    Its tolerance on stops is the arrival zone, so that the referee follows a plan that stops a few
    metres short to the end, and the tracker has a whole run to follow.
    """
    whole = Reserves.under(conditions, with_time_tolerance(problem, conditions).tolerances.time_s)
    tolerances = problem.tolerances.model_copy(update={"stop_short_m": ARRIVAL_ZONE_M})
    problem = problem.model_copy(update={"tolerances": tolerances})
    for share in _SHARES_TRIED:
        # Reserves can leave a timetable that no train can keep, or that is not even well formed.
        with suppress(InfeasibleError, ValidationError):
            model = reserved(problem, Reserves(*(share * amount for amount in whole)))
            check_feasible(model := Problem.model_validate(model.model_dump()))
            return model
    return problem


def reserved(problem: Problem, reserves: Reserves) -> Problem:
    """The problem with weaker trains, lower limits, later departures and longer dwells."""
    slower_mps, track, signalling = reserves.speed_mps, problem.track, problem.signalling
    limits = tuple(_slower(limit, slower_mps, "limit_mps") for limit in track.speed_limits)
    stocks = {
        name: _slower(weakened(stock, reserves.traction, reserves.braking), slower_mps, _TOP_SPEED)
        for name, stock in problem.stock.items()
    }
    if signalling:
        later = {"reaction_time_s": signalling.reaction_time_s + reserves.headway_s}
        signalling = signalling.model_copy(update=later)
    changes = {
        "track": track.model_copy(update={"speed_limits": limits}),
        "stock": stocks,
        "trains": tuple(_with_time_reserves(train, reserves) for train in problem.trains),
        "signalling": signalling,
    }
    return problem.model_copy(update=changes)


def _with_time_reserves(train: Train, reserves: Reserves) -> Train:
    late = delayed(train, reserves.departure_s, [reserves.dwell_s] * len(train.stops))
    return _slower(late, reserves.speed_mps, _TOP_SPEED, "initial_speed_mps", "final_speed_mps")


def _slower(model: Any, by_mps: float, *keys: str) -> Any:
    """A copy in which each of these speeds is lower, unless it is missing or 0."""
    speeds = {key: speed for key in keys if (speed := getattr(model, key))}
    return model.model_copy(update={k: max(v - by_mps, v / 2) for k, v in speeds.items()})


def weakened(stock: Stock, traction: float, braking: float) -> Stock:
    """The stock with these shares of its traction and of its braking taken away."""
    changes: dict[str, Any] = {}
    for lost, table, *limits in (
        (traction, "tractive_effort", "max_traction_n", "max_traction_power_w"),
        (braking, "braking_effort", "max_braking_n", "max_deceleration_mps2"),
        (braking, "regenerative_effort", "max_regenerative_n", "max_regenerative_power_w"),
    ):
        kept, points = 1 - lost, getattr(stock, table)
        changes[table] = tuple(p.model_copy(update={"force_n": kept * p.force_n}) for p in points)
        changes |= {key: kept * value for key in limits if (value := getattr(stock, key))}
    return stock.model_copy(update=changes)
