"""Turns a speed profile or a time series into the force against position that the referee judges.

Nothing here reads a speed limit, a signal or a window, so a plan keeps every fault that it has.
"""

from dataclasses import replace

from ..errors import InputError, require_known_trains
from ..plan import Control, Plan
from ..plan_forms import AnyForm, SpeedProfile, TimedControl
from ..problem import Problem
from ..route import Route
from .course import Course
from .following import follow
from .open_loop import course_of_control
from .speeds import course_of_profile

__all__ = ["convert_plan"]


def convert_plan(problem: Problem, plan: Plan) -> Plan:
    """The plan with a `Control` for each train, and a line in its message on each conversion.

    Raises InputError if a speed profile or a timed control does not fit the problem.
    """
    forms: dict[str, AnyForm] = dict(plan.controls)
    if all(isinstance(form, Control) for form in forms.values()):
        return plan
    routes = {route.train.name: route for route in problem.routes()}
    require_known_trains(forms, routes)
    controls, lines = dict(plan.controls), [plan.message]
    for name, form in forms.items():
        if isinstance(form, SpeedProfile | TimedControl):
            course = _course(routes[name], form, problem.tolerances.stop_short_m)
            controls[name], outcome = follow(routes[name], course)
            lines.append(f"{name}: {'; '.join([*course.notes, outcome])}")
    return replace(plan, controls=controls, message="\n".join(filter(None, lines)))


def _course(route: Route, form: SpeedProfile | TimedControl, stop_tolerance_m: float) -> Course:
    try:
        if isinstance(form, SpeedProfile):
            return course_of_profile(route, form, stop_tolerance_m)
        return course_of_control(route, form, stop_tolerance_m)
    except InputError as error:
        raise InputError(f"the plan for train {route.train.name!r} {error}") from None
