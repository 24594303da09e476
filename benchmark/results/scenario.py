"""The scenario of a closed-loop run, and the commands from which its motion can be driven again."""

from dataclasses import dataclass

from ...problems import Conditions


@dataclass(frozen=True)
class Scenario:
    """One draw from some conditions. `conditions_name` is what the user called them."""

    conditions_name: str
    conditions: Conditions
    number: int
