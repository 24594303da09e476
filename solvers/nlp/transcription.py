"""What a method must supply to be driven by the shared planner."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...problems import FixedBlock, MovingBlock
from ..toolkit import Profile
from ..toolkit.signals import Signals
from .ipopt import Start
from .mesh import Mesh
from .program import Program
from .train_model import TrainModel


class Round(NamedTuple):
    """One program in a sequence, each built about the solution of the one before.

    `fade_s` is how slowly fixed-block caps lift. At 0 they lift at once, where the last round left
    them, unless `moves` lets those places shift; such a round is repeated until they rest.
    A `searching` round lets the peak of the moving-block gap move. Rules that the last solution
    keeps by more than `reach_s` are left out.
    """

    tolerance: float
    refined: bool = False
    fade_s: float = 0.0
    moves: bool = False
    searching: bool = False
    reach_s: float = 10.0
    start: Start = "infeasible"


class Transcription(Protocol):
    @property
    def skips_slack_signals(self) -> bool:
        """Whether a train is first planned alone, and left at that if it breaks no rule."""

    def rounds(self, signalling: FixedBlock | MovingBlock | None) -> Sequence[Round]: ...

    def mesh(self, reference: Profile, signals: Signals | None, this: Round) -> Mesh:
        """`signals` is None for a train that no rule between trains concerns."""

    def model(
        self, program: Program, reference: Profile, mesh: Mesh, weight: float
    ) -> TrainModel: ...
