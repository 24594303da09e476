"""What the Simulator returns for a population."""

from dataclasses import dataclass

import numpy as np

from ....problems import Control, InputError, Route
from ....problems.base import Array
from ....problems.driving import Profile, StepTable, profile_of, track_profile
from .candidates import Candidates
from .misses import Outcome


@dataclass(frozen=True, eq=False)
class Population(Outcome):
    """The Outcome of each candidate, and the plans and runs behind them."""

    _route: Route
    _candidates: Candidates
    _steps: StepTable

    def speed_at(self, position_m: Array | list[float]) -> Array:
        """A row for each candidate and a column for each position. At a halt, on arrival."""
        return np.atleast_2d(self._steps.at(position_m)[0])

    def time_at(self, position_m: Array | list[float], *, leaving: bool = False) -> Array:
        """Likewise, on the problem's clock. At a halt, the arrival or else the departure."""
        return np.atleast_2d(self._steps.at(position_m, leaving)[1])

    def profile(self, candidate: int) -> Profile:
        """One candidate's run, as traffic for the trains behind it."""
        self._require_whole_runs()
        return profile_of(self._route, self._steps, candidate)

    def control(self, candidate: int) -> Control:
        """One candidate as a plan for the referee."""
        self._require_whole_runs()
        edges, force, speed, waits, within_limits, friction = self._candidates
        if within_limits or speed is not None or not friction:
            control = track_profile(self.profile(candidate))
        else:
            force = force[candidate].clip(*self._route.envelope.full_effort_n)
            control = Control.steps(edges[candidate if len(edges) > 1 else 0], force)
        return control.with_waits({at: wait[candidate] for at, wait in waits.items()})

    def _require_whole_runs(self) -> None:
        span = self._steps.span_m
        if span != (self._route.origin_m, self._route.destination_m):
            raise InputError(
                f"these runs cover only {span[0]:g} m to {span[1]:g} m, so they are no whole plan"
            )
