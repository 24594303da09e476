"""The piecewise-affine mixed logical model of Wang et al. (2014), in Pyomo, solved by HiGHS."""

from typing import Any, Literal

from pydantic import Field, model_validator

from ...problems import Feature
from .. import register
from ..planning.formulation import PaperSolver, asks_for_published, with_published_size
from ..planning.loop import Loop
from ..planning.method import Method
from ..toolkit import MAX_GRID_SIZE
from .method import SuccessiveRefits
from .published import PublishedMilp

__all__ = ["GreedyMilp", "SimultaneousMilp"]

_FIXED_WHEN_PUBLISHED = {"refits": 0, "enforce": "grid"}


class _Milp(PaperSolver):
    supports = frozenset(Feature) - {Feature.EFFICIENCY_MAPS}

    intervals: int | None = Field(
        default=None,
        ge=4,
        le=MAX_GRID_SIZE,
        description="Intervals per train; by default from the track, or 40 as published",
    )
    pieces: int = Field(default=3, ge=1, le=20, description="Affine pieces in each fit")
    refits: int = Field(default=12, ge=0, le=100, description="Most refits about the last solution")
    enforce: Literal["interval", "grid"] = Field(
        default="interval", description="Keep signalling on whole intervals, or at grid points only"
    )

    @model_validator(mode="before")
    @classmethod
    def _as_published(cls, options: Any) -> Any:
        if not asks_for_published(options):
            return options
        for key, fixed in _FIXED_WHEN_PUBLISHED.items():
            if options.get(key, fixed) != fixed:
                raise ValueError(
                    f"formulation = published always has {key} = {fixed}, "
                    f"so it cannot take {key} = {options[key]}"
                )
        return _FIXED_WHEN_PUBLISHED | with_published_size(options, "intervals")

    def method(self, loop: Loop) -> Method:
        if self.formulation == "published":
            assert self.intervals
            return PublishedMilp(loop, self.intervals, self.pieces)
        between_points = self.enforce == "interval"
        return SuccessiveRefits(loop, self.intervals, self.pieces, self.refits, between_points)


@register
class GreedyMilp(_Milp):
    """The paper's mixed-integer linear program, one train after the other."""

    name = "greedy-milp"


@register
class SimultaneousMilp(_Milp):
    """The paper's mixed-integer linear program, all trains in one model."""

    name = "simultaneous-milp"
    together = True
