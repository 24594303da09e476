"""Why a curve of energy against running time flattens out or rises."""

from ...problems import Problem, Train
from ...reports.driving.curve import CurvePoint
from ...reports.driving.places import place_name
from ..execution.tradeoff import EnergyCurve

# A smaller rise, as a share of the least energy, may be the solver's own error.
_NOTICED_RISE = 1e-3
# Energy that rises faster than this times the auxiliary power has another cause too.
_AUXILIARY_MARGIN = 1.2


def curve_remarks(problem: Problem, curve: EnergyCurve) -> list[str]:
    """Sentences for the terminal and for the figure."""
    train = next(train for train in problem.trains if train.name == curve.train)
    remarks = []
    fixed_m = _last_fixed_m(train) if curve.has_windows else None
    if fixed_m is not None:
        place = place_name(problem.track, fixed_m)
        remarks.append(
            f"The times at stops and timing points are fixed up to {place}, so further time goes "
            "to the run after that, which soon has little left to save. --no-windows lets the "
            "whole run share the time."
        )
    elif curve.has_windows:
        remarks.append("The times at stops and timing points still hold; --no-windows drops them.")
    if least := _least_before_a_rise(curve.points):
        steepest_w = -1e6 * min(point.saving_mj_per_s or 0.0 for point in curve.points)
        cause = _cause(problem, train, steepest_w)
        remarks.append(f"The energy rises beyond {least.planned_time_s:.0f} s{cause}")
    return remarks


def _last_fixed_m(train: Train) -> float | None:
    """The last place that the train must reach or leave by a certain time."""
    stops = [stop for stop in train.stops if stop.latest_arrival_s or stop.latest_departure_s]
    places_m = [stop.position_m for stop in stops]
    places_m += [point.position_m for point in train.timing_points if point.latest_s]
    return max(places_m, default=None)


def _least_before_a_rise(points: list[CurvePoint]) -> CurvePoint | None:
    valid = [(point.energy_mj, point) for point in points if point.energy_mj is not None]
    if not valid:
        return None
    least_mj, least = min(valid, key=lambda pair: pair[0])
    later_mj = max(mj for mj, point in valid if point.planned_time_s >= least.planned_time_s)
    return least if later_mj - least_mj > _NOTICED_RISE * abs(least_mj) else None


def _cause(problem: Problem, train: Train, steepest_w: float) -> str:
    """Auxiliary power costs a known amount. Any other cause is only a possible one."""
    stock = problem.stock[train.stock]
    power_w = stock.auxiliary_power_w
    if power_w and steepest_w <= _AUXILIARY_MARGIN * power_w:
        return (
            f": the auxiliary power of {power_w / 1e3:.4g} kW is drawn for each further second, "
            "and the slower run saves less than that."
        )
    causes = ["the train has to brake to use up the time"]
    if power_w:
        causes.append("it draws auxiliary power for longer")
    if stock.efficiency_map:
        causes.append("its motors are less efficient at low speed")
    if problem.signalling and train is not problem.trains[-1]:
        causes.append("it holds up the trains behind")
    return f", which can happen where {', or '.join(causes)}, or the solver misses the best plan."
