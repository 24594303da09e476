"""The trains of a problem, and which of them restrict which."""

from collections.abc import Mapping

from ...problems import FixedBlock, Problem, trains_ahead
from ...problems.base import Array
from .conflicts import breaches
from .profile import Profile
from .signals import Signals, binding_signals


class Traffic:
    """Trains go by their index in the running order."""

    def __init__(self, problem: Problem) -> None:
        self.signalling = problem.signalling
        self.routes = problem.routes()
        self.ahead = [
            trains_ahead(self.routes, index) if self.signalling else []
            for index in range(len(self.routes))
        ]

    def profiles_ahead(self, index: int, profiles: Mapping[int, Profile]) -> list[Profile]:
        return [profiles[other] for other in self.ahead[index] if other in profiles]

    def breaches(self, index: int, profiles: Mapping[int, Profile]) -> tuple[Array, Array]:
        """Where and by how much a train breaks a rule towards those ahead that have a profile."""
        return breaches(self.signalling, self.profiles_ahead(index, profiles), profiles[index])

    def binding_signals(self, index: int, profiles: Mapping[int, Profile]) -> Signals:
        """Where a train runs close to a fixed-block cap; nowhere under other signalling."""
        if not isinstance(self.signalling, FixedBlock):
            return Signals()
        ahead = self.profiles_ahead(index, profiles)
        return binding_signals(self.signalling, ahead, profiles[index])
