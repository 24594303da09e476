"""Direct transcription on a position grid that is refined where the control switches."""

from collections.abc import Sequence

from pydantic import Field

from ...problems import FixedBlock, MovingBlock, Plan, Problem
from .. import Solver, register
from ..nlp.mesh import Mesh
from ..nlp.planner import Planner
from ..nlp.program import Program
from ..nlp.transcription import Round
from ..toolkit import Profile
from ..toolkit.signals import Signals
from .grid import coarse_grid, refined_grid, with_signals
from .model import DirectModel

__all__ = ["GreedyDirect", "SimultaneousDirect"]


class _Direct(Solver):
    fineness: float = Field(default=1.0, ge=0.1, le=100, description="Grid density, relative")

    @property
    def skips_slack_signals(self) -> bool:
        return True

    def rounds(self, signalling: FixedBlock | MovingBlock | None) -> Sequence[Round]:
        if signalling is None:
            return Round(1e-2, start="feasible"), Round(1e-4, refined=True, start="near")
        if isinstance(signalling, MovingBlock):
            return (
                Round(1e-3, reach_s=60.0, searching=True),
                Round(1e-4, refined=True, searching=True),
                Round(1e-5, refined=True),
            )
        return (
            Round(1e-3, fade_s=1.5, reach_s=60.0),
            Round(1e-4, reach_s=20.0, moves=True),
            Round(1e-5, refined=True, moves=True),
            Round(1e-5, refined=True),
        )

    def mesh(self, reference: Profile, signals: Signals | None, this: Round) -> Mesh:
        if this.refined:
            grid = refined_grid(reference, self.fineness)
        else:
            grid = coarse_grid(reference, self.fineness * (1 if signals is None else 1.3))
        if signals is None:
            return Mesh.of(grid)._replace(settled=this.refined)
        return with_signals(grid, reference, signals, this.fade_s, this.moves)

    def model(self, program: Program, reference: Profile, mesh: Mesh, weight: float) -> DirectModel:
        return DirectModel(program, reference, mesh, weight)


@register
class GreedyDirect(_Direct):
    """Direct transcription with a refined grid, one train after the other."""

    name = "greedy-direct"

    def solve(self, problem: Problem) -> Plan:
        return Planner(self, problem, self).greedy()


@register
class SimultaneousDirect(_Direct):
    """Direct transcription with a refined grid, all trains in one program."""

    name = "simultaneous-direct"

    def solve(self, problem: Problem) -> Plan:
        return Planner(self, problem, self).simultaneous()
