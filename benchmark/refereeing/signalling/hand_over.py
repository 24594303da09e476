"""A train that ends its run where the body of a later one will stand at its origin."""

from functools import cached_property

from .pair import Miss, PairAudit


class HandOverAudit(PairAudit):
    """The follower takes its place on the line as it leaves, so the other must have gone by then.

    Nothing else restricts it, under any system.
    """

    shortfall_kind = "collision"

    def headway_shortfalls(self) -> list[Miss]:
        early_s = self.ahead.end_s - self.follower.start_s
        return [Miss(max(early_s, 0.0), self.follower.route.origin_m)]

    def allows_shortcuts(self) -> bool:
        return True

    @cached_property
    def gone_s(self) -> float:
        # The overlap is judged in time above, so the checks on gap and braking must find nothing.
        return self.follower.start_s
