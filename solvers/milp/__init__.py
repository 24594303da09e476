"""The piecewise-affine mixed logical model of Wang et al. (2014), in Pyomo, solved by HiGHS."""

from typing import Literal

from pydantic import Field

from ...problems import Feature
from .. import register
from ..planning.loop import Loop, LoopSolver
from ..planning.method import Method
from ..toolkit import MAX_GRID_SIZE
from .method import MilpSettings, SuccessiveRefits

__all__ = ["GreedyMilp", "SimultaneousMilp"]


class _Milp(LoopSolver):
    supports = frozenset(Feature) - {Feature.EFFICIENCY_MAPS}

    intervals: int | None = Field(
        default=None,
        ge=4,
        le=MAX_GRID_SIZE,
        description="Intervals per train; by default from the track",
    )
    pieces: int = Field(default=3, ge=1, le=20, description="Affine pieces in each fit")
    refits: int = Field(
        default=12, ge=0, le=100, description="Most refits about the last solution; 0 is one shot"
    )
    enforce: Literal["interval", "grid"] = Field(
        default="interval", description="Keep signalling on whole intervals, or at grid points only"
    )

    def method(self, loop: Loop) -> Method:
        between_points = self.enforce == "interval"
        settings = MilpSettings(self.intervals, self.pieces, self.refits, between_points)
        return SuccessiveRefits(loop, settings)


@register
class GreedyMilp(_Milp):
    """The paper's mixed-integer linear program, one train after the other."""

    name = "greedy-milp"


@register
class SimultaneousMilp(_Milp):
    """The paper's mixed-integer linear program, all trains in one model."""

    name = "simultaneous-milp"
    together = True
