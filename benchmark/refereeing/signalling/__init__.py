"""The referee's own reading of each signalling system, a file for each.

None uses the constraints that solvers plan with, so that the two readings check each other.
"""

from ....problems import FixedBlock, MovingBlock
from ....problems.signalling import Signalling
from ..resimulation import RealRun
from .fixed_block import FixedBlockAudit
from .moving_block import MovingBlockAudit
from .pair import PairAudit

AUDITS: dict[type[Signalling], type[PairAudit]] = {
    FixedBlock: FixedBlockAudit,
    MovingBlock: MovingBlockAudit,
}


def pair_audit(signalling: Signalling, ahead: RealRun, follower: RealRun) -> PairAudit:
    return AUDITS[type(signalling)](signalling, ahead, follower)
