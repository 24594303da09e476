"""The published figures, and the paper's claims."""

import pytest

from railbench.problems import load_problem
from railbench.reports.analysis.ranking import rank_cases
from railbench.reports.paper.claims import judge_claims
from railbench.reports.paper.published import published_rows, rows_for
from railbench.reports.paper.section import paper_section

UNSAFE = ["signal: follower is 1.89 m/s over the signal cap at 733 m"]


def section(runs):
    return paper_section(rank_cases(runs))


def outcomes(runs):
    return [claim.outcome for claim in judge_claims(rank_cases(runs))]


def test_the_published_rows_agree_with_the_figures_quoted_in_the_papers_text():
    rows = {(row.table, row.solver, row.variant): row for row in published_rows()}
    assert len(rows) == 40
    for key, quoted in {
        (3, "greedy-milp", "3/40"): (112.58, 2.21, 96.56),
        (3, "greedy-pseudospectral", "40"): (110.04, 1.43, 1381.71),
        (3, "simultaneous-milp", "3/40"): (106.58, 1.73, 184.76),
        (3, "simultaneous-pseudospectral", "40"): (106.44, 1.68, 1521.30),
        (4, "greedy-milp", "3/40"): (67.89, 1.68, 75.98),
    }.items():
        row = rows[key]
        assert (row.energy_mj, row.end_time_violation_s, row.cpu_time_s) == quoted


def test_the_papers_own_figures_bear_out_its_claims(make):
    runs = [
        make.run(row.solver, row.energy_mj, on=load_problem(row.problem), cpu=row.cpu_time_s,
                 settings=dict(row.options), end_time_violation_s=row.end_time_violation_s)
        for row in published_rows()
    ]  # fmt: skip
    claims = judge_claims(rank_cases(runs))
    assert [claim.outcome for claim in claims] == ["Held"] * 3
    assert all(claim.in_the_paper in claim.here for claim in claims)


def test_claims_fail_on_figures_that_go_the_other_way(make):
    runs = [
        make.run("greedy-milp", 120, cpu=8, end_time_violation_s=0.01),
        make.run("simultaneous-milp", 123, cpu=2, end_time_violation_s=0.01),
        make.run("greedy-pseudospectral", 120, cpu=1, end_time_violation_s=0.3),
        make.run("simultaneous-pseudospectral", 121, cpu=1, end_time_violation_s=0.1),
    ]
    speed, accuracy, saving = judge_claims(rank_cases(runs))
    assert outcomes(runs) == ["Not held"] * 3
    assert "takes 0.250 times MILP's CPU time" in speed.here
    assert "0.200 s, against 0.010 s for MILP" in accuracy.here
    assert "The median saving is −2.00 MJ" in saving.here
    assert "best greedy plan it saves −3.00 MJ on yizhuang-fbs" in saving.here


def test_a_lead_within_noise_does_not_hold_a_claim(make):
    runs = [
        make.run("greedy-milp", 120, cpu=1, end_time_violation_s=0.015),
        make.run("simultaneous-milp", 119.95),
        make.run("greedy-pseudospectral", 120, cpu=1.05, end_time_violation_s=0.01),
    ]
    assert outcomes(runs) == ["Not held"] * 3
    assert all("tied in 1" in claim.here for claim in judge_claims(rank_cases(runs)))


def test_invalid_plans_decide_neither_speed_nor_energy(make):
    runs = [
        make.run("greedy-milp", 110, cpu=1, violations=UNSAFE, end_time_violation_s=0.4),
        make.run("simultaneous-milp", 100, violations=UNSAFE),
        make.run("greedy-pseudospectral", 122, cpu=50),
    ]
    assert outcomes(runs) == ["Cannot be judged", "Held", "Cannot be judged"]


@pytest.mark.parametrize(
    ("milp", "outcome"),
    [
        ({"energy": 124}, "Held"),
        ({"energy": 121}, "Not held"),
        ({"energy": 124, "violations": UNSAFE}, "Cannot be judged"),
    ],
)
def test_energy_decides_accuracy_between_valid_plans_that_keep_time_alike(make, milp, outcome):
    runs = [make.run("greedy-milp", **milp), make.run("greedy-pseudospectral", 122)]
    assert outcomes(runs)[1] == outcome


def test_a_stalled_plan_decides_nothing(make):
    stalled = make.run("greedy-milp", 5, violations=["stalled: far off"], end_time_violation_s=90)
    assert outcomes([stalled, make.run("greedy-pseudospectral", 122)]) == ["Cannot be judged"] * 3


def test_only_the_bundled_case_itself_is_set_beside_the_paper(make):
    bundled = load_problem("yizhuang-fbs")
    changed = make.changed(bundled, minimum_speed_mps=1.0)
    stored = type(bundled).model_validate_json(bundled.model_dump_json())
    assert len(rows_for(rank_cases([make.run("greedy-milp", 1, on=stored)])[0])) == 20
    assert section([make.run("greedy-milp", 1, on=changed)]) is None
    assert section([make.run("greedy-milp", 1, sweep={"train.follower.departure_s": 75})]) is None
    assert section([make.run("mine", 1)]) is None


def test_a_table_row_takes_only_the_run_with_the_papers_options(make):
    grid = {"pieces": 2, "intervals": 40, "enforce": "grid"}
    sizes = {"continuous_variables": 7, "integer_variables": 0, "constraints": 9}
    runs = [
        make.run("greedy-milp", 125, settings=grid | {"enforce": "interval"}),
        make.run("greedy-milp", 99, settings=grid | {"refits": 0}),
        make.run("greedy-milp", 101.9, settings=grid, violations=UNSAFE, cpu=0.5, **sizes),
    ]
    (table,) = [block for block in section(runs).blocks if hasattr(block, "rows")]
    assert table.rows[1].values == pytest.approx(
        ["Greedy MILP", "2/40", "L: 199/80/922 F: 399/280/2326", "7/0/9", 113.77, 101.9, 1.95, 0,
         14.22, 0.5, "invalid: signal"]
    )  # fmt: skip
    assert [row.values[-1] for row in table.rows].count("not run") == 19
