"""The trains of a problem, and which of them restrict which."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ...problems import Problem, Route, trains_ahead
from ...problems.driving import Leader, breaches, worst_breach
from ...problems.driving.leaders import rule_corners_m
from ...problems.signalling.constraints import Constraints
from ..toolkit import Array, Profile
from ..toolkit.waiting import with_places_to_lose_time

Profiles = Mapping[int, Profile]
# The constraints between two trains, by the indices of the one ahead and of the follower
Pairs = dict[tuple[int, int], Constraints]


class Traffic:
    """Trains go by their index in the running order.

    The rule that a train can always stop seldom binds, and would double the time of most solves.
    So unless the signalling has it anyway, the constraints lack it until `adopts_braking_rule`.
    """

    def __init__(self, problem: Problem) -> None:
        self.signalling = problem.signalling
        self.routes = [with_places_to_lose_time(route) for route in problem.routes()]
        self.ahead = [
            trains_ahead(self.routes, index) if self.signalling else []
            for index in range(len(self.routes))
        ]
        self._braking = self.signalling is None or self.signalling.supervises_braking
        self._constraints: dict[tuple[Route, Route], Constraints] = {}

    def constraints(self, ahead: Route, follower: Route) -> Constraints:
        """What the signalling asks of a train on the second route behind one on the first."""
        if (ahead, follower) not in self._constraints:
            assert self.signalling is not None
            found = self.signalling.constraints(ahead, follower, braking=self._braking)
            self._constraints[ahead, follower] = found
        return self._constraints[ahead, follower]

    def adopts_braking_rule(
        self, followers: Iterable[int], profiles: Profiles, allowed_s: float
    ) -> bool:
        """Add that rule from now on, if one of these trains misses it by more than is allowed."""
        if self._braking or self.signalling is None:
            return False
        for index in followers:
            ahead = (profiles[other] for other in self.ahead[index] if other in profiles)
            leaders = [
                Leader(run, self.signalling.braking_constraints(run.route, self.routes[index]))
                for run in ahead
            ]
            if worst_breach(leaders, profiles[index]) > allowed_s:
                self._braking, self._constraints = True, {}
                return True
        return False

    def with_followers(self, trains: Collection[int], others: Iterable[int]) -> list[int]:
        """These trains, and those of the `others` that one of them restricts."""
        return [*trains, *(k for k in others if any(ahead in trains for ahead in self.ahead[k]))]

    def groups(self, hindered: Iterable[int]) -> list[set[int]]:
        """These trains with those that restrict them, in groups that have no train in common."""
        return merged([{k, *self.ahead[k]} for k in sorted(hindered) if self.ahead[k]])

    def pairs(self, followers: Iterable[int], profiles: Profiles) -> Pairs:
        """The constraints on these followers from each train ahead that has a profile."""
        return {
            (other, index): self.constraints(profiles[other].route, self.routes[index])
            for index in followers
            for other in self.ahead[index]
            if other in profiles
        }

    def leaders(self, index: int, profiles: Profiles) -> list[Leader]:
        """The trains ahead that have a profile, each with what it asks of this train."""
        pairs = self.pairs([index], profiles).items()
        return [Leader(profiles[other], constraints) for (other, _), constraints in pairs]

    def corners_m(self, ahead: list[Leader]) -> Array:
        """Places for a train's grid: where constraints on it, or on those behind it, change."""
        return np.append(rule_corners_m(ahead), self.signalling.edges_m if self.signalling else [])

    def breaches(self, index: int, profiles: Profiles) -> tuple[Array, Array]:
        """Where, and by how much, a train's profile breaks the signalling."""
        return breaches(self.leaders(index, profiles), profiles[index])


def merged(groups: Iterable[set[int]]) -> list[set[int]]:
    """The groups in running order, with any that have a train in common joined."""
    found: list[set[int]] = []
    for group in groups:
        joined = group.union(*(other for other in found if other & group))
        found = [*(other for other in found if not other & group), joined]
    return sorted(found, key=min)
