"""The leaderboard of the closed loop, on rows with chosen figures."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from railbench.problems import Trajectory, load_problem
from railbench.reports import ReportData, Run, write_reports
from railbench.reports.closed_loop import section, tables
from railbench.reports.closed_loop.findings import answer_card, paper_cards
from railbench.reports.closed_loop.ranking import Duel, closed_loop_leaderboard
from railbench.reports.contents import build_document
from railbench.reports.output.tables import as_csv, as_markdown

TRAM = load_problem("tram-01-hop")
LATE, UNKNOWN, ABSENT = "late", "valid, with no excess", "no row"
NOISE = [0.3, -0.2, 0.1, -0.4, 0.2, 0.0, -0.1, 0.4, -0.3, 0.0]


def driven(solver, outcomes, problem="a", settings=None, **changes):
    """A run for each scenario. An outcome is an excess in %, one of the words above or a status."""
    runs = []
    for scenario, outcome in enumerate(outcomes):
        has_excess = not isinstance(outcome, str)
        judged = has_excess or outcome in (LATE, UNKNOWN)
        row = {
            "problem": problem,
            "solver": solver,
            "options": settings or {},
            "set_options": settings or {},
            "conditions": "typical",
            "scenario": scenario,
            "tracked": solver != "mpc" and len(solver) > 1,
            "status": "solved" if judged else outcome,
            "message": "" if judged else "it broke",
            "valid": has_excess or outcome == UNKNOWN,
            "violations": ["late: by 4.00 s", "overspeed: by 1.00 m/s"] * (outcome == LATE),
            "energy_mj": 50 + outcome / 2 if has_excess else 51.0 if judged else None,
            "excess_energy_mj": outcome / 2 if has_excess else None,
            "best_known_energy_mj": 50.0 if has_excess else None,
            "trains": [{"running_time_s": 60.0, "drawn": {"step_s": 0.2}}] * judged,
        }
        if outcome != ABSENT:
            runs.append(Run(row | changes, TRAM.model_copy(update={"name": problem}), dict))
    return runs


def around(level):
    return [level + noise for noise in NOISE]


def ranks(runs, league=0):
    found = closed_loop_leaderboard(runs).leagues[league].ranks
    return {score.variant.solver: rank for score, rank in found.items()}


def answer(runs):
    return " ".join(map(str, answer_card(closed_loop_leaderboard(runs)).findings.values()))


def records(table):
    return list(csv.DictReader(io.StringIO(as_csv(table))))


@pytest.mark.parametrize("failure", [LATE, "error", "timeout", "unsupported", "infeasible", ABSENT])
def test_one_run_that_is_not_valid_outweighs_any_saving(failure):
    assert ranks(driven("x", [1, 1, failure]) + driven("y", [50, 50, 50])) == {"y": 1, "x": 2}


def test_a_plan_may_come_at_the_time_limit_but_a_controller_must_keep_it():
    runs = driven("mpc", [1, 1], status="timeout") + driven("greedy-dp", [9, 9], status="timeout")
    scores = closed_loop_leaderboard(runs).scores
    assert {s.variant.solver: s.valid_pct.mean for s in scores} == {"greedy-dp": 100, "mpc": 0}
    assert [row["Reason"] for row in records(tables.reasons_table(scores))] == ["timeout"]


def test_failing_on_the_costly_runs_gains_nothing():
    runs = driven("x", [6, 6, LATE, 6]) + driven("y", [LATE, 5, 40, 5])
    assert ranks(runs) == {"y": 1, "x": 2}
    assert "excess that is 1.00 points lower" in answer(runs)


def test_methods_that_beat_each_other_in_a_circle_tie():
    circle = driven("x", [1, LATE, 2]) + driven("y", [2, 1, LATE]) + driven("z", [LATE, 2, 1])
    assert ranks(circle + driven("w", [9, 9, LATE])) == {"x": 1, "y": 1, "z": 1, "w": 4}


def test_ties_are_stated_as_ties():
    runs = driven("x", around(5.05)) + driven("y", around(5)) + driven("z", around(5.5))
    assert ranks(runs) == {"y": 1, "x": 1, "z": 3}
    assert answer(runs).startswith("y and x tie.")


@pytest.mark.parametrize(("energy_mj", "counts_as"), [(51.0, 30), (80.0, 60)])
def test_a_valid_run_without_an_excess_does_not_help(energy_mj, counts_as):
    runs = driven("x", [5, 5, UNKNOWN], energy_mj=energy_mj) + driven("y", [6, 30, 6])
    board = closed_loop_leaderboard(runs)
    own = next(score for score in board.scores if score.label == "x")
    assert own.valid_pct.mean == 100
    assert own.excesses_pct.tolist() == pytest.approx([5, 5, counts_as])
    assert "missing in 1 valid run" in answer(runs)


def test_without_excess_energy_equal_shares_tie():
    runs = driven("x", [UNKNOWN] * 2) + driven("y", [UNKNOWN] * 2) + driven("z", [UNKNOWN, LATE])
    assert ranks(runs) == {"x": 1, "y": 1, "z": 3}
    assert "There is no excess energy" in answer(runs)


def test_the_interval_of_an_excess_stops_at_zero():
    found = closed_loop_leaderboard(driven("x", [1, 3])).scores[0].excess_pct
    assert found == pytest.approx((2, 0, 2 + 12.706), abs=1e-3)


def test_an_excess_over_a_negative_energy_keeps_its_sign():
    runs = driven("x", [4, 4], best_known_energy_mj=-20.0)
    assert closed_loop_leaderboard(runs).scores[0].excess_pct.mean == pytest.approx(10)


def test_a_method_on_only_some_problems_is_ranked_on_those_alone():
    runs = driven("x", around(9), "easy") + driven("x", [LATE, *around(30)[1:]], "hard")
    runs += driven("y", around(5), "easy")
    assert ranks(runs) == {"x": 1}
    assert ranks(runs, league=1) == {"y": 1, "x": 2}
    assert "y did not run on all these problems" in answer(runs)
    board = closed_loop_leaderboard(runs)
    beside = records(tables.subsets_table(board.leagues))[1]
    assert (beside["Solver"], beside["Valid runs [%], Share"]) == ("x", "100")
    hard = records(tables.matrix_table(board.problems, board.scores))[1]
    assert (hard["x, Valid"], hard["y, Valid"]) == ("90", "")


def test_repeats_count_in_the_share_but_are_no_further_scenarios():
    once = closed_loop_leaderboard(driven("x", around(5))).scores[0]
    thrice = closed_loop_leaderboard(driven("x", around(5)) * 3).scores[0]
    assert (*thrice.valid_pct, *thrice.excess_pct) == pytest.approx(
        (*once.valid_pct, *once.excess_pct)
    )
    runs = driven("x", [4, 4]) + driven("x", [6, LATE]) + driven("x", [ABSENT, 4])
    score = closed_loop_leaderboard(runs).scores[0]
    assert (score.valid_pct.mean, score.excess_pct.mean) == pytest.approx((400 / 6, 4.5))


def test_the_points_of_a_sweep_are_no_further_scenarios():
    runs = driven("x", around(5))
    swept = [replace(run, row=run.row | {"problem": f"a, {k}"}) for k in range(4) for run in runs]
    once, four_times = (closed_loop_leaderboard(own).scores[0] for own in (runs, swept))
    assert len(four_times.problems) == 4
    assert four_times.excess_pct == pytest.approx(once.excess_pct)


def test_runs_under_other_conditions_are_no_repeats():
    board = closed_loop_leaderboard(driven("x", [9, 9]))
    assert answer_card(board).title.endswith("under typical conditions?")
    board = closed_loop_leaderboard(driven("x", [9, 9]) + driven("x", [1, 1], conditions="ideal"))
    assert board.problems == ["a under typical", "a under ideal"]


def test_pairing_shows_a_lead_that_the_separate_intervals_hide():
    hardness = np.arange(10) * 3.0
    runs = driven("x", hardness.tolist()) + driven("y", (hardness + around(1)).tolist())
    first, second = closed_loop_leaderboard(runs).scores
    assert first.excess_pct.high > second.excess_pct.mean
    # The noise has a standard deviation of 0.258, and Student's quantile is 2.262.
    assert Duel(first, second).excess_points == pytest.approx((-1, -1.185, -0.815), abs=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "said", "in_table"),
    [
        (around(5), around(7), "Its lead in energy is real", "more energy"),
        ([5] * 4, [1, 9, 2, 10], "Its lead in energy may be chance", "no difference"),
        ([5] * 10, [5] * 9 + [LATE], "Its lead in valid runs may be chance.", "no difference"),
        ([5] * 10, [*around(7)[1:], LATE], "chance, but that in energy is real", "more energy"),
        ([5] * 10, [*around(2)[1:], LATE], "excess that is 3.03 points higher", "less energy"),
        ([5] * 10, [LATE] * 10, "Its lead in valid runs is real", "valid less often"),
        ([5], [50], "Its lead in energy is untested", "too few scenarios"),
        ([5], [LATE], "there are no intervals", "too few scenarios"),
        ([5, 6], [LATE, LATE], "the intervals are rough", "no difference"),
        ([LATE, LATE], ["error", LATE], "No method has a valid run", "no difference"),
    ],
)
def test_the_words_claim_what_the_intervals_show(first, second, said, in_table):
    runs = driven("x", first) + driven("y", second)
    assert said in answer(runs)
    (lead,) = records(tables.leads_table(closed_loop_leaderboard(runs).leagues))
    assert lead["Conclusion"].removesuffix(" shown") == in_table


def test_the_figures_of_a_method():
    runs = driven("greedy-dp", range(1, 12), stop_error_m=0.1, rms_jerk_mps3=0.2, step_time_ms=1.0)
    runs[0].row.update(stop_error_m=-0.4, rms_jerk_mps3=1.3)
    runs += driven("greedy-dp", [ABSENT] * 11 + [LATE], stop_error_m=9.0, step_time_ms=300.0)
    (row,) = records(tables.ranking_table(closed_loop_leaderboard(runs).leagues[0]))
    assert row.pop("Solver") == "greedy-dp (tracked)"
    expected = {
        "Excess energy [%], Mean": 6,
        "Excess energy [%], Worst tenth": 10.5,
        "Stop error [m]": 0.4,
        "Jerk [m/s³]": 0.3,
        "Per step, Time [ms]": 300,
        "Per step, Of step [%]": 150,
        "Runs": 12,
        "Valid runs": 11,
    }
    assert {title: float(row[title]) for title in expected} == pytest.approx(expected)
    assert "took longer to decide than a step lasts" in answer(runs)


def test_every_run_that_is_not_valid_has_a_reason():
    runs = driven("x", [LATE, LATE, "timeout", ABSENT, 5]) + driven("y", [5] * 5)
    found = records(tables.reasons_table(closed_loop_leaderboard(runs).scores))
    counts = {row["Reason"]: row["Runs"] for row in found}
    assert counts == {"late": "2", "overspeed": "2", "timeout": "1", "missing": "1"}
    assert found[2]["First example"] == "a, scenario 2: it broke"


def test_the_papers_plans_are_compared_on_their_own_problems():
    runs = []
    for solver, level in (("mpc", 5), ("greedy-direct", 10)):
        runs += driven(solver, [level] * 10) + driven(solver, [3 * level] * 10, "b")
    assert not paper_cards(closed_loop_leaderboard(runs).scores)
    runs += driven("greedy-milp", around(10))
    published = {"formulation": "published"}
    runs += driven("greedy-pseudospectral", [LATE] * 8 + [12, 12], settings=published)
    runs += driven("greedy-pseudospectral", ["unsupported"] * 10, "b", published)
    pseudospectral, milp = paper_cards(closed_loop_leaderboard(runs).scores)
    assert "10 of 10 runs, with a mean excess energy of 10.0 %" in milp.findings["Result"].rest
    assert "10 of the same 10, with an excess of 10.0 %" in milp.findings["Planner"].rest
    assert "greedy-milp ties in energy" in milp.findings["Planner"].rest
    assert "excess that is 5.00 points higher (4.82 to 5.18)" in milp.findings["Controller"].rest
    assert "MILP as improved" in milp.title
    assert "pseudospectral method as published" in pseudospectral.title
    words = "only 1 of its 2 problems. There it is valid in 2 of 10 runs"
    assert words in pseudospectral.findings["Result"].rest
    assert "valid runs that is 80.0 points lower" in pseudospectral.findings["Controller"].rest


def test_closed_loop_runs_leave_the_sections_on_plans_as_they_are(make):
    plans = [make.run("greedy-dp", 20.0, on=TRAM, excess=0.1), make.run("cruise", 25.0, on=TRAM)]
    loop = driven("greedy-dp", [UNKNOWN, LATE], TRAM.name)
    alone, only_loop, both = (
        build_document(ReportData("t", runs)) for runs in (plans, loop, loop[:1] + plans + loop[1:])
    )
    titles = [part.title for part in only_loop.sections]
    assert titles == ["Leaderboard", "Problem by problem", "Runs that are not valid", "Method"]
    apart = [*alone.tables, *only_loop.tables]
    assert list(map(as_csv, both.tables)) == list(map(as_csv, apart))
    assert "Closed loop: leaderboard" in [part.title for part in both.sections]
    assert "2 runs of 2 solvers" in both.subtitle
    assert "2 closed-loop runs of 1 solver" in both.subtitle


def moving(runs, replayed):
    """The runs with a made-up motion. Each replay is noted in `replayed`."""
    position = np.linspace(0, 500, 20)
    motion = Trajectory(position, position / 8, 8 + 0 * position, 0 * position, 14 + 0 * position)

    def replay():
        replayed.append(1)
        return {TRAM.trains[0].name: motion}

    return [replace(run, trajectories=replay) for run in runs]


@pytest.mark.parametrize(("running_time_s", "replays"), [(60, 20), (7000, 4), (40_000, 0)])
def test_long_runs_are_replayed_less_often(running_time_s, replays):
    trains, replayed = [{"running_time_s": running_time_s, "drawn": {"step_s": 0.2}}], []
    runs = [run for solver in "xy" for run in driven(solver, [UNKNOWN] * 40, trains=trains)]
    section.closed_loop_sections(closed_loop_leaderboard(moving(runs, replayed)), False)
    assert len(replayed) == replays


def test_thirty_methods_with_awkward_names_in_railway_units(make, tmp_path):
    names = [*make.awkward_names, "[MJ](m/s)", *(f"method-{k}" for k in range(26))]
    runs = [
        run
        for level, name in enumerate(names)
        for run in driven(name, [level, level + 2, LATE], make.awkward_names[0])
    ]
    write_reports(ReportData("t", moving(runs, [])), tmp_path, units="railway")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert "<b>A&B" not in page
    assert "overspeed: by 3.60 km/h" in page

    def exported(name):
        text = (tmp_path / "tables" / f"closed-loop-{name}.csv").read_text(encoding="utf-8-sig")
        return list(csv.DictReader(io.StringIO(text)))

    assert [row["Rank"] for row in exported("ranking")] == [str(k + 1) for k in range(30)]
    assert exported("ranking")[1]["Solver"] == "'=1+1 (tracked)"
    assert exported("matrix")[0]["[MJ](m/s) (tracked), Excess"] == "4"
    board = closed_loop_leaderboard(runs)
    titles = as_markdown(tables.matrix_table(board.problems, board.scores)).splitlines()[2]
    assert "<" not in titles
    assert titles.count(" | ") == 2 * tables.MOST_MATRIX_METHODS
