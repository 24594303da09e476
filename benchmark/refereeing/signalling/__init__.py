"""The referee's own reading of each signalling system.

Every file in this folder is imported, and a PairAudit in it judges the system of its `kind`.
An audit gets the system's keys as plain values, and none of the formulas that solvers plan with.
So the two readings check each other.
"""

from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from types import SimpleNamespace

from ....problems.errors import InputError
from ....problems.problem import Problem
from ..resimulation import RealRun
from .hand_over import HandOverAudit
from .pair import AUDITS, PairAudit

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def pair_audits(problem: Problem, earlier: Sequence[RealRun], follower: RealRun) -> list[PairAudit]:
    """An audit for each earlier train on the follower's way. Without signalling there is none.

    The nearest always has one. The others are left out if they had long gone when it left.
    """
    if problem.signalling is None:
        return []
    keys = SimpleNamespace(**dict(problem.signalling))
    if keys.kind not in AUDITS:
        raise InputError(
            f"signalling.kind: the referee cannot judge {keys.kind!r}, as no PairAudit in "
            "benchmark/refereeing/signalling has that kind"
        )
    pairs, own = [], follower.route
    for run in reversed(earlier):
        if run.route.destination_m > own.origin_m:
            pairs.append(AUDITS[keys.kind](keys, run, follower))
        elif run.position_m[-1] > own.origin_m - own.stock.length_m:
            pairs.append(HandOverAudit(keys, run, follower))
    return pairs[:1] + [p for p in pairs[1:] if p.gone_s + p.clearing_time_s() >= follower.start_s]
