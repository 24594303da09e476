"""The trains of a problem, and which of them restrict which."""

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from ...problems import Problem, Route, trains_ahead
from ...problems.driving import Leader, breaches
from ...problems.driving.leaders import rule_corners_m
from ...problems.signalling.constraints import Constraints
from ..toolkit import Array, Profile
from ..toolkit.waiting import with_places_to_lose_time

Profiles = Mapping[int, Profile]
# The constraints between two trains, by the indices of the one ahead and of the follower
Pairs = dict[tuple[int, int], Constraints]


class Traffic:
    """Trains go by their index in the running order."""

    def __init__(self, problem: Problem) -> None:
        self.signalling = problem.signalling
        self.routes = [with_places_to_lose_time(route) for route in problem.routes()]
        self.ahead = [
            trains_ahead(self.routes, index) if self.signalling else []
            for index in range(len(self.routes))
        ]
        # What the signalling asks of a train on the second route behind one on the first
        rule = self.signalling.constraints if self.signalling else _no_constraints
        self.constraints = cache(rule)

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


def _no_constraints(ahead: Route, follower: Route, *, braking: bool = True) -> Constraints:
    return Constraints([], [], [])
