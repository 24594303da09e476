"""The 40 rows of the paper's Tables 3 and 4."""

import pytest

from railbench.reports.paper.published import published_rows
from support.solving import bundled_verdict


@pytest.mark.parametrize(
    "row", published_rows(), ids=lambda r: f"{r.problem}-{r.solver}-{r.variant}"
)
def test_each_row_is_at_least_as_punctual_as_the_published_one(row):
    verdict = bundled_verdict(row.problem, row.solver, **row.options)
    finest = row.variant in ("3/60", "120")
    assert verdict.end_time_violation_s <= (0.1 if finest else row.end_time_violation_s)
    if row.solver.startswith("simultaneous"):
        greedy = bundled_verdict(
            row.problem, row.solver.replace("simultaneous", "greedy"), **row.options
        )
        assert verdict.energy_mj <= greedy.energy_mj * 1.001
