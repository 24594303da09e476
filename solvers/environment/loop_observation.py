"""What a policy sees in the closed loop. It is made only of what any controller is told."""

from bisect import bisect_right
from math import asinh, inf, sqrt
from typing import NamedTuple

import numpy as np

from ...problems import Conditions, Observation, Route
from ...problems.closed_loop.observation import signalled_kinetic
from ...problems.physics.flat_out import interval_times_s, kinetic_ceiling
from ...problems.physics.formulary import larger, smaller
from .forecast import Ahead, Forecast
from .route_view import FAR_S, LARGEST, RouteView, Seen, cut_off

LOOP_OBSERVATIONS = (
    "position",
    "speed",
    "time",
    "may_leave",
    "to_halt",
    "command",
    "force",
    "lightness",
    "work",
    "slack",
    "earliness",
    "coasting_slack",
    "halt_braking",
    "overrun",
    "limit_braking",
    "braking_lack",
    "speed_margin",
    "gradient",
    "gradient_near",
    "gradient_far",
    "powered",
    "least_speed",
)

# A coasting train is taken to be no slower than this, so that its time stays finite.
_CRAWL_MPS = 0.5
# The share of the brakes that a train can count on, as it needs the rest to correct its errors
_USABLE_BRAKING = 0.95
# Distances, speeds and decelerations are taken to be no less than this where they divide.
_TINY = 0.01


class _Braking(NamedTuple):
    """The steady share of full braking that is needed, and the E that the brakes cannot take."""

    share: float
    lacking: float


def compressed(value: float, unit: float) -> float:
    """About 0.3 at one `unit`, 1 at ten and 2 at two hundred, so that small values stay visible."""
    return asinh(value / unit) / 3


class LoopSensors:
    """For one run of one train. Call `measure` and then `command` once in each step."""

    def __init__(self, route: Route, conditions: Conditions, view: RouteView | None = None) -> None:
        self._route, self._view = route, view or RouteView(route)
        self._forecast = Forecast(route, self._view, conditions)
        self._legs = {leg.end_m: index for index, leg in enumerate(route.legs)}
        self._halt_kinetic = [0.0] * (len(route.legs) - 1) + [route.train.final_speed_mps**2 / 2]
        self._limits_mps: list[float] = route.limit_mps.tolist()
        self._nodes_m: list[float] = self._view.fastest.position_m.tolist()
        self._climb = route.integral(route.line_force_n, self._nodes_m) / route.stock.inertia_kg
        edges = route.edges_m[~np.isin(route.edges_m, route.halts_m)]
        caps = zip(edges.tolist(), kinetic_ceiling(route, edges).tolist(), strict=True)
        self._caps = [
            (place_m, cap)
            for place_m, cap in caps
            if cap < 0.999 * route.limit_mps[route.edges_m.searchsorted(place_m) - 1] ** 2 / 2
        ]
        starts_j = len(route.legs) * route.stock.inertia_kg * self._view.top_mps**2 / 2
        self._work_unit_j = starts_j + route.stock.resistance_n[0] * self._view.length_m
        self._share = 0.0

    def measure(self, seen: Observation) -> None:
        self._seen = seen
        self._forecast.measure(seen)

    def command(self, share: float) -> None:
        self._share = share
        self._forecast.command(share)

    def __call__(self) -> Seen:
        seen, view, train = self._seen, self._view, self._route.train
        ahead, leg = self._forecast.ahead(), self._legs[seen.next_halt_m]
        time_s, position, speed, force, resistance = ahead
        section, halt = view.section_at(position), (seen.next_halt_m, self._halt_kinetic[leg])
        on_leg_m = smaller(position, seen.next_halt_m - _TINY)
        slack_s, early_s = view.slack_and_earliness_s(time_s, on_leg_m, speed, leg)
        braking_m = (speed * speed / 2 - halt[1]) / larger(resistance - force, _TINY)
        for_halt = self._braking(ahead, *halt)
        for_caps = [self._braking(ahead, *cap) for cap in self._caps_ahead(ahead)]
        values = [
            (position - view.origin_m) / view.length_m,
            speed / view.top_mps,
            (seen.time_s - train.departure_s) / train.running_time_s,
            seen.may_leave,
            compressed(seen.next_halt_m - position, FAR_S * view.top_mps / 100),
            self._share,
            force,
            5 * (self._forecast.response - 1),
            self._forecast.work_j / self._work_unit_j,
            compressed(slack_s, 2.0),
            compressed(larger(early_s, 0.0), 2.0),
            compressed(slack_s - self._coasting_loss_s(on_leg_m, speed), 2.0),
            for_halt.share,
            compressed(position + braking_m - seen.next_halt_m, 0.5),
            max([0.0, *(each.share for each in for_caps)]),
            max(0.0, *(each.lacking for each in (for_halt, *for_caps))) / (view.top_mps**2 / 2),
            compressed(self._limit_mps(position) - speed, 0.5),
            *view.gradients(section, position),
            view.powered[section],
            view.least_speed_mps(position) / view.top_mps,
        ]
        return cut_off(values)

    def _limit_mps(self, position_m: float) -> float:
        """The lowest limit or signalled speed from the measured position to this one."""
        first, last = (self._view.section_at(at) for at in (self._seen.position_m, position_m))
        signalled = sqrt(2 * signalled_kinetic(self._seen.signal_curve, position_m))
        return min(signalled, *self._limits_mps[first : last + 1])

    def _caps_ahead(self, ahead: Ahead) -> list[tuple[float, float]]:
        """The place and the E of each limit and point of the signal curve that needs braking."""
        seen, kinetic = self._seen, ahead.speed_mps**2 / 2
        first, last = (
            bisect_right(self._caps, (at, inf)) for at in (ahead.position_m, seen.next_halt_m)
        )
        caps = [*self._caps[first:last], *((at, v * v / 2) for at, v in seen.signal_curve)]
        # A place at which the train has to stop still counts once it would be passed.
        left = [(at, cap) for at, cap in caps if at > ahead.position_m or not cap]
        return [(at, cap) for at, cap in left if cap < kinetic]

    def _braking(self, ahead: Ahead, place_m: float, kinetic: float) -> _Braking:
        """What it takes to bring the train down to E = `kinetic` at a place."""
        route, forecast, own = self._route, self._forecast, ahead.speed_mps**2 / 2
        section, mean_mps = self._view.section_at(ahead.position_m), sqrt(own + kinetic) + _TINY
        distance_m = place_m - ahead.position_m
        climb = self._climb_to(place_m) - self._climb_to(ahead.position_m)
        needed = own - kinetic - climb - forecast.running_mps2(section, mean_mps) * distance_m
        full_n = route.envelope.braking_limit_n(mean_mps, smaller, self._view.powered[section])
        available = forecast.response * full_n / route.stock.inertia_kg * distance_m
        share = needed / available if available > _TINY else LARGEST
        return _Braking(share, needed - _USABLE_BRAKING * available)

    def _climb_to(self, position_m: float) -> float:
        """The work against gradients and curves from the origin, per kg of inertia."""
        return float(np.interp(position_m, self._view.fastest.position_m, self._climb))

    def _coasting_loss_s(self, position_m: float, speed_mps: float) -> float:
        """How much later the train is at its next halt if it coasts than if it runs flat out.

        It still brakes for the halt and for each limit, as late as it can.
        """
        fastest, nodes = self._view.fastest, self._nodes_m
        first = bisect_right(nodes, position_m)
        ahead = slice(first - 1, bisect_right(nodes, self._seen.next_halt_m))
        places, ceiling = fastest.position_m[ahead].copy(), fastest.kinetic[ahead].copy()
        climb = self._climb[ahead].copy()
        share = (position_m - places[0]) / (places[1] - places[0])
        for along in (places, ceiling, climb):
            along[0] += share * (along[1] - along[0])
        running = self._forecast.running_mps2(self._view.section_at(position_m), speed_mps)
        coasting = speed_mps**2 / 2 - (climb - climb[0]) - running * (places - position_m)
        # What the brakes have taken at a limit is missing from there on.
        coasting += np.minimum.accumulate(np.minimum(ceiling - coasting, 0.0))
        coasting = np.maximum(coasting, np.minimum(ceiling, _CRAWL_MPS**2 / 2))
        lost_s = (interval_times_s(places, coasting) - interval_times_s(places, ceiling)).sum()
        return float(lost_s) - self._view.regaining_s(speed_mps, sqrt(2 * ceiling[0]))
