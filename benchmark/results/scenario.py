"""The scenario of a closed-loop run, and the commands from which its motion can be driven again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, Self

from ...problems import Conditions, InputError, Problem, load_conditions
from ...problems.closed_loop.conditions import BUNDLED_CONDITIONS, with_time_tolerance
from ...problems.closed_loop.loop import replay
from ...problems.closed_loop.scenarios import LAST_SCENARIO
from ...problems.closed_loop.true_run import TrueRun
from ..refereeing import Verdict
from ..refereeing.true_motion import referee_true_runs
from .rows import Row

# A replay whose running times differ by more than this is no longer the run that was stored.
_SAME_TIME_S = 0.01


class ChangedPlantError(InputError):
    """Stored commands no longer give the run that was stored."""


@dataclass(frozen=True)
class Scenario:
    """One draw from some conditions. `conditions_name` is what the user called them."""

    conditions_name: str
    conditions: Conditions
    number: int

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"conditions": self.conditions.model_dump(mode="json")}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["conditions_name"], Conditions(**data["conditions"]), data["number"])

    def applied_to(self, problem: Problem) -> Problem:
        """The problem as a controller gets it, and as the referee judges it."""
        return with_time_tolerance(problem, self.conditions)


IDEAL_SCENARIO = Scenario("ideal", Conditions(), 0)


def chosen_scenario(conditions: Conditions | str | Path | None, number: int | None) -> Scenario:
    """The scenario that a user asks for. What is left out is `ideal`, and scenario 0."""
    number = 0 if number is None else number
    if (
        isinstance(number, bool)
        or not isinstance(number, Integral)
        or not 0 <= int(number) <= LAST_SCENARIO
    ):
        raise InputError(
            f"scenario: must be a whole number from 0 to {LAST_SCENARIO}, not {number!r}"
        )
    if isinstance(conditions, Conditions):
        names = [name for name, bundled in BUNDLED_CONDITIONS.items() if bundled == conditions]
        return Scenario(names[0] if names else "custom", conditions, int(number))
    source = "ideal" if conditions is None else conditions
    if not isinstance(source, str | Path):
        raise InputError(f"conditions: must be a name, a path or Conditions, not {source!r}")
    return Scenario(str(source), load_conditions(source), int(number))


@dataclass(frozen=True, eq=False)
class CommandRecord:
    """Each train's commands in one scenario. The plant is deterministic, so they fix the motion."""

    scenario: Scenario
    commands: Mapping[str, Sequence[float]]

    def runs(self, problem: Problem) -> list[TrueRun]:
        scenario = self.scenario
        problem = scenario.applied_to(problem)
        return replay(problem, scenario.conditions, scenario.number, self.commands)

    def verdict(self, problem: Problem, row: Row) -> Verdict:
        """The verdict on the replay, which must have the running times of the stored `row`."""
        verdict = referee_true_runs(self.scenario.applied_to(problem), self.runs(problem))
        for train, stored in zip(verdict.trains, row["trains"], strict=True):
            if abs(train.running_time_s - stored["running_time_s"]) > _SAME_TIME_S:
                raise ChangedPlantError(
                    "the true train has changed, so that its stored commands no longer give the "
                    "stored running times; run the suite again"
                )
        return verdict


def with_drawn(row: Row, drawn: Mapping[str, Mapping[str, Any]]) -> Row:
    """The row with the true values of each train, which `drawn` has by the train's name."""
    return row | {"trains": [train | {"drawn": drawn[train["name"]]} for train in row["trains"]]}
