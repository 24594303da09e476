"""What a method must supply to be driven by the shared planner."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...problems.signalling.constraints import Constraints
from ..toolkit import Profile
from ..toolkit.signals import Signals
from .ipopt import Start
from .mesh import Mesh
from .program import Program
from .train_model import TrainModel


class ContinuationStep(NamedTuple):
    """One program in a sequence, each built about the solution of the one before.

    `fade_s` is how slowly speed caps lift. At 0 they lift at once, where the last step left them,
    unless `moves` lets those places shift; such a step is repeated until it has converged.
    A `searching` step lets the peak of a headway move. Constraints that the last solution keeps by
    more than `reach_s` are left out.
    """

    tolerance: float
    refined: bool = False
    fade_s: float = 0.0
    moves: bool = False
    searching: bool = False
    reach_s: float = 10.0
    start: Start = "infeasible"


class Transcription(Protocol):
    def steps(self, rules: Sequence[Constraints]) -> Sequence[ContinuationStep]:
        """`rules` has an entry for each pair of trains in the program."""

    def mesh(self, reference: Profile, signals: Signals | None, step: ContinuationStep) -> Mesh:
        """`signals` is None for a train that no rule between trains concerns."""

    def model(
        self, program: Program, reference: Profile, mesh: Mesh, weight: float
    ) -> TrainModel: ...
