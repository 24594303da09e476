"""Dynamic programming over position, speed and time. It shares no optimiser with the others."""

from collections.abc import Sequence

from pydantic import Field

from ...problems import (
    FixedBlock,
    InfeasibleError,
    MovingBlock,
    Plan,
    Problem,
    Route,
    flat_out,
)
from .. import Solver, register
from ..toolkit import Profile, interval_times_s
from ..toolkit.conflicts import breaches, late_notes, lateness_s, rule_corners_m
from ..toolkit.driver import drive
from ..toolkit.grids import graded_grid, merge, required_points_m, with_relief
from ..toolkit.pacing import paces
from ..toolkit.prices import merit_j
from ..toolkit.tracking import Tracked, track
from ..toolkit.traffic import Traffic
from .forward import Corridor, Search, best_run
from .priced import cost_to_go
from .rules import Signalling, Timetable
from .stages import Stages

__all__ = ["GreedyDp"]

_RELIEF_SHARE = 0.01
_ROUGHLY_ON_TIME_S = 0.6
# Each later sweep searches this much time and speed about the last run, so in ever finer cells,
# and is on time to within the third figure.
_CORRIDORS = ((4.0, 2.0, 0.15), (1.0, 1.0, 0.03))


@register
class GreedyDp(Solver):
    """Dynamic programming over position, speed and time, one train after the other."""

    name = "greedy-dp"
    fineness: float = Field(default=1.0, ge=0.1, le=20, description="Stage density, relative")
    speed_cells: int = Field(default=40, ge=5, le=500, description="Cells of speed at each stage")
    time_cells: int = Field(default=50, ge=5, le=500, description="Cells of time at each stage")

    def solve(self, problem: Problem) -> Plan:
        traffic = Traffic(problem)
        runs: list[Tracked] = []
        for index, route in enumerate(traffic.routes):
            if self.time_left_s() == 0:
                raise TimeoutError(f"the time limit came after {index} trains were planned")
            ahead = [runs[other].profile for other in traffic.ahead[index]]
            runs.append(self._plan_train(route, problem.signalling, ahead))
        return Plan(
            {run.profile.route.train.name: run.control for run in runs},
            message="; ".join(late_notes(run.profile for run in runs)),
        )

    def _plan_train(
        self, route: Route, signalling: FixedBlock | MovingBlock | None, ahead: Sequence[Profile]
    ) -> Tracked:
        # The ordinary driver's run spaces the stages and bounds the lateness; it is no candidate.
        ordinary = drive(route, signalling, ahead)
        anchors = merge(required_points_m(route), rule_corners_m(signalling, ahead), 1e-6)
        anchors = with_relief(anchors, ordinary, _RELIEF_SHARE)
        grid = graded_grid(anchors, ordinary, self.fineness * (3 if ahead else 1.5))
        fastest = flat_out(route)
        stages = Stages(route, grid, fastest)
        guide = cost_to_go(stages, ordinary, [pace.until_m for pace in paces(route, fastest)])
        rules = Signalling(signalling, ahead, stages)
        for allowance_s in (2.0, 30.0, 1000.0):
            timetable = Timetable(stages, lateness_s(ordinary) + allowance_s)
            search = Search(stages, timetable, rules, guide, self.speed_cells, self.time_cells)
            if planned := best_run(search, _ROUGHLY_ON_TIME_S):
                break
        else:
            raise InfeasibleError(f"every run of {route.train.name!r} breaks a rule")

        runs = [track(planned)]
        for time_s, speed_mps, on_time_s in _CORRIDORS:
            extra = runs[-1].profile.times_between_s(grid) - interval_times_s(grid, planned.kinetic)
            planned = (
                best_run(search, on_time_s, Corridor(planned, time_s, speed_mps, extra)) or planned
            )
            runs.append(track(planned))
        return min(runs, key=lambda run: merit_j(run, breaches(signalling, ahead, run.profile)[1]))
