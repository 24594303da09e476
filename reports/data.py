"""What a report is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..problems import Problem, Trajectory


@dataclass(frozen=True, eq=False)
class Run:
    """One run of a solver: its result row, its problem and the referee's trajectories.

    `trajectories()` returns them by train name, and is empty for a run without a plan. It is a
    function because a report of many runs draws only some of them.
    """

    row: Mapping[str, Any]
    problem: Problem
    trajectories: Callable[[], Mapping[str, Trajectory]]


@dataclass(frozen=True, eq=False)
class ReportData:
    """`provenance` holds labels and their texts, in the order in which they are shown."""

    title: str
    runs: Sequence[Run]
    provenance: Mapping[str, str] = field(default_factory=dict)
