"""Multi-phase Legendre-Gauss-Lobatto collocation, as in Appendix B of Wang et al. (2014)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...problems import FixedBlock, MovingBlock, Plan, Problem
from .. import Solver, register
from ..nlp.mesh import Mesh
from ..nlp.planner import Planner
from ..nlp.program import Program
from ..nlp.transcription import Round
from ..toolkit import MAX_GRID_SIZE, Profile
from ..toolkit.grids import required_points_m, with_relief
from ..toolkit.signals import Signals, with_signal_points
from .knots import with_switches
from .model import CollocatedModel

__all__ = ["GreedyPseudospectral", "SimultaneousPseudospectral"]

_RELIEF_SHARE = 0.01
# Below this many points a leg, more phases are worth more than a higher degree.
_FEW_POINTS = 45


class _Pseudospectral(Solver):
    points: int | None = Field(
        default=None,
        ge=5,
        le=MAX_GRID_SIZE,
        description="Collocation points per train, over all phases; by default from the track",
    )

    @property
    def skips_slack_signals(self) -> bool:
        return False

    def rounds(self, signalling: FixedBlock | MovingBlock | None) -> Sequence[Round]:
        if isinstance(signalling, FixedBlock):
            return (
                Round(1e-3, fade_s=2.0, reach_s=60),
                Round(1e-3, fade_s=1.0, reach_s=30),
                Round(1e-4, reach_s=20, moves=True),
                Round(1e-4),
            )
        return (
            Round(1e-3, reach_s=60, searching=True),
            Round(1e-3, reach_s=20, searching=True),
            Round(1e-4),
        )

    def mesh(self, reference: Profile, signals: Signals | None, this: Round) -> Mesh:
        anchors, legs = required_points_m(reference.route), len(reference.route.legs)
        anchors, movable = with_signal_points(anchors, signals or Signals(), this.moves)
        if self.points is None:
            anchors = with_relief(anchors, reference, _RELIEF_SHARE)
            phases = len(anchors) + 18 * legs + round(reference.moving_time_s[-1] / 40)
        else:
            phases = (self.points - 1) // (2 if self.points < _FEW_POINTS * legs else 3)
            phases = max(phases, len(anchors) - 1 + 2 * legs)  # room to pull, coast and brake
            anchors = with_relief(anchors, reference, _RELIEF_SHARE, (phases + len(anchors)) // 2)
        return Mesh.of(with_switches(anchors, reference, phases, movable))._replace(
            movable_m=movable
        )

    def model(
        self, program: Program, reference: Profile, mesh: Mesh, weight: float
    ) -> CollocatedModel:
        phases = len(mesh.edges_m) - 1
        intervals = 3 * phases if self.points is None else max(self.points - 1, 2 * phases)
        degrees = np.full(phases, intervals // phases)
        degrees[np.argsort(-np.diff(mesh.edges_m), kind="stable")[: intervals % phases]] += 1
        return CollocatedModel(program, reference, mesh, weight, np.minimum(degrees, 8))


@register
class GreedyPseudospectral(_Pseudospectral):
    """Legendre pseudospectral collocation, one train after the other."""

    name = "greedy-pseudospectral"

    def solve(self, problem: Problem) -> Plan:
        return Planner(self, problem, self).greedy()


@register
class SimultaneousPseudospectral(_Pseudospectral):
    """Legendre pseudospectral collocation, all trains in one program."""

    name = "simultaneous-pseudospectral"

    def solve(self, problem: Problem) -> Plan:
        return Planner(self, problem, self).simultaneous()
