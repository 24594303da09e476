"""What a method hands to the planning loop: a run for each train that it has planned."""

from typing import NamedTuple

from ...problems import Control
from ...problems.driving import Profile, Tracked


class PlannedRun(NamedTuple):
    """The method's own profile, and the control and real run that follow from it.

    `marginal_energy_j` is what a further second of running time would save.
    """

    profile: Profile
    tracked: Tracked
    marginal_energy_j: float | None = None
    warning: str = ""


# Runs by the index of their train in the running order
Runs = dict[int, PlannedRun]


def simulated(runs: Runs) -> dict[int, Profile]:
    """The runs as the solver's own simulation of their controls found them."""
    return {index: run.tracked.profile for index, run in runs.items()}


def untracked(profile: Profile, control: Control, energy_j: float, warning: str = "") -> PlannedRun:
    """A method's own forces, with its own prediction in the place of a simulation."""
    return PlannedRun(profile, Tracked(control, profile, energy_j), warning=warning)
