"""The excess of a closed-loop run: over the best known plan for its true trains and delays."""

from ...problems import Problem
from ...problems.closed_loop.scenarios import true_problem
from ...problems.closed_loop.true_run import Drawn
from ..results.rows import Row


def as_true(problem: Problem, row: Row) -> tuple[Problem, Row]:
    """The problem of a planner who knew the true values, and the row as a run of that problem."""
    drawn = {train["name"]: Drawn(**train["drawn"]) for train in row["trains"]}
    trains = [_from_its_departure(train) for train in row["trains"]]
    return true_problem(problem, drawn), row | {"trains": trains}


def _from_its_departure(train: Row) -> Row:
    """The train's figures, with running times that count from its delayed departure."""
    delay_s = train["drawn"]["departure_delay_s"]
    keys = ("running_time_s", "trimmed_running_time_s")
    return train | {key: train[key] - delay_s for key in keys if train[key] is not None}
