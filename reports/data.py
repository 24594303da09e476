"""What a report is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..problems import Problem, Trajectory


@dataclass(frozen=True, eq=False)
class Run:
    """One run of one solver on one problem, as a report needs it.

    Attributes:
        row: The result row, with the keys that `railbench solve --json` prints.
        problem: The problem that was solved.
        trajectories: A function that returns the referee's simulated runs by train name, or an
            empty mapping if there is no plan. In the closed loop they are the true motion. A report
            of many runs calls it for only some.
    """

    row: Mapping[str, Any]
    problem: Problem
    trajectories: Callable[[], Mapping[str, Trajectory]]

    @property
    def is_closed_loop(self) -> bool:
        """Whether a controller drove true trains. Such runs are ranked apart from plans."""
        return self.row.get("conditions") is not None


@dataclass(frozen=True, eq=False)
class ReportData:
    """Everything that `write_reports` makes a report from.

    Attributes:
        title: The heading of the report.
        runs: The runs, in the order in which their problems should appear.
        provenance: Facts for the last section, such as the machine and the command, as texts by
            their labels. They are shown in this order.
    """

    title: str
    runs: Sequence[Run]
    provenance: Mapping[str, str] = field(default_factory=dict)
