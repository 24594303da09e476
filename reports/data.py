"""What a report is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..problems import Problem, Trajectory


@dataclass(frozen=True, eq=False)
class Run:
    """A result row, its problem, and a way to load the real runs by train name (none if it failed).

    Trajectories load on demand, as a report of many runs draws only some of them.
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
