"""The baseline that optimised plans are measured against."""

from ..problems import Plan, Problem
from . import Solver, register
from .toolkit.conflicts import late_notes
from .toolkit.driver import drive
from .toolkit.tracking import Tracked, track
from .toolkit.traffic import Traffic

__all__ = ["Cruise"]


@register
class Cruise(Solver):
    """An ordinary driver: accelerate, hold the speed that meets the timetable, obey, brake."""

    name = "cruise"

    def solve(self, problem: Problem) -> Plan:
        traffic = Traffic(problem)
        runs: list[Tracked] = []
        for index, route in enumerate(traffic.routes):
            ahead = [runs[other].profile for other in traffic.ahead[index]]
            runs.append(track(drive(route, problem.signalling, ahead)))
        return Plan(
            {run.profile.route.train.name: run.control for run in runs},
            message="; ".join(late_notes(run.profile for run in runs)),
        )
