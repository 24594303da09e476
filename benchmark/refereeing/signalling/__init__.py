"""The referee's own reading of each signalling system, a file for each.

None uses the constraints that solvers plan with, so that the two readings check each other.
"""

from collections.abc import Sequence

from ....problems import FixedBlock, MovementAuthority, MovingBlock
from ....problems.signalling import Signalling
from ..resimulation import RealRun
from .fixed_block import FixedBlockAudit
from .movement_authority import MovementAuthorityAudit
from .moving_block import MovingBlockAudit
from .pair import PairAudit

AUDITS: dict[type[Signalling], type[PairAudit]] = {
    FixedBlock: FixedBlockAudit,
    MovementAuthority: MovementAuthorityAudit,
    MovingBlock: MovingBlockAudit,
}


def pair_audits(
    signalling: Signalling | None, earlier: Sequence[RealRun], follower: RealRun
) -> list[PairAudit]:
    """An audit for each earlier train on the follower's way. Without signalling there is none.

    The nearest always has one. The others are left out if they had long gone when it left.
    """
    if signalling is None:
        return []
    on_the_way = [run for run in earlier if run.route.destination_m > follower.route.origin_m]
    pairs = [AUDITS[type(signalling)](signalling, run, follower) for run in reversed(on_the_way)]
    return pairs[:1] + [p for p in pairs[1:] if p.gone_s + p.aftermath_s() >= follower.start_s]
