"""What a policy in `DriveEnv` sees of its train, the line ahead and the timetable."""

from ...problems.physics.formulary import larger
from ..toolkit import Simulator, TrainState
from .route_view import FAR_S, NEAR_S, RouteView, Seen, cut_off

OBSERVATIONS = (
    "position",
    "speed",
    "time",
    "slack",
    "earliness",
    "to_halt",
    "dwell_left",
    "room",
    "permitted_speed",
    "permitted_speed_near",
    "permitted_speed_far",
    "gradient",
    "gradient_near",
    "gradient_far",
    "powered",
    "least_speed",
)

# The share of the running time to spare that counts as 1
_SLACK_SHARE = 0.25


class Sensors:
    def __init__(self, simulator: Simulator) -> None:
        route, self._simulator = simulator.route, simulator
        self._view = RouteView(route)
        self._departure_s, self._running_s = route.train.departure_s, route.train.running_time_s
        self._halts_m: list[float] = route.halts_m[1:].tolist()

    def __call__(self, state: TrainState) -> Seen:
        time, position, speed = state[:3]
        view, permitted = self._view, self._simulator.permitted_speed_mps
        top, spare_s = view.top_mps, _SLACK_SHARE * self._running_s
        dwell_left_s = larger(state.ready_s - time, 0.0)
        leaves_s = time + dwell_left_s
        slack_s, early_s = view.slack_and_earliness_s(leaves_s, position, speed, state.leg)
        values = [
            (position - view.origin_m) / view.length_m,
            0.0 if state.standing else speed / top,
            (time - self._departure_s) / self._running_s,
            slack_s / spare_s,
            larger(early_s, 0.0) / spare_s,
            (self._halts_m[state.leg] - position) / (FAR_S * top),
            dwell_left_s / FAR_S,
            self._simulator.room_m(state) / (NEAR_S * top),
            permitted(position) / top,
            permitted(position + NEAR_S * top) / top,
            permitted(position + FAR_S * top) / top,
            *view.gradients(state.section, position),
            view.powered[state.section],
            view.least_speed_mps(position) / top,
        ]
        return cut_off(values)
