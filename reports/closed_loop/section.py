"""The sections of a report on the closed loop: the leaderboard, each problem, and the failures."""

from collections.abc import Sequence
from math import inf
from statistics import fmean

from ..analysis.results import number
from ..analysis.selection import first_of_each, spread_out
from ..data import Run
from ..document.blocks import Block, Cards, Picture, Section
from ..document.text import count
from ..figures.canvas import to_svg
from . import tables
from .figures import spread_figure, true_speeds_figure
from .findings import answer_card, paper_cards
from .ranking import Leaderboard
from .scores import Score, counts_as_valid, step_length_s

MOST_SPREAD_PROBLEMS, MOST_SPREAD_METHODS = 12, 10
MOST_SPEED_PROBLEMS, MOST_SPEED_METHODS, MOST_SPEED_SCENARIOS = 3, 3, 10
# A run is drawn by driving all its trains again, so a figure has fewer runs if they are long.
# Refereeing a train takes about as long as `_STEPS_FOR_A_TRAIN` steps.
MOST_REPLAYED_STEPS, _STEPS_FOR_A_TRAIN = 150_000, 1000


def closed_loop_sections(board: Leaderboard, beside_plans: bool) -> list[Section]:
    """`beside_plans` says that the report has sections on open-loop plans too."""
    problems, scores = board.problems, board.scores
    parts: dict[tuple[str, str], list[Block | None]] = {
        ("closed-loop", "leaderboard"): [
            Cards([answer_card(board)]),
            tables.ranking_table(board.leagues[0]),
            tables.subsets_table(board.leagues),
            Cards(on_the_paper) if (on_the_paper := paper_cards(scores)) else None,
            tables.leads_table(board.leagues),
        ],
        ("closed-loop-problems", "problem by problem"): [
            tables.matrix_table(problems, scores),
            tables.problems_table(problems, scores),
            _spread_picture(problems, scores),
            *_speed_pictures(problems, scores),
        ],
        ("closed-loop-reasons", "runs that are not valid"): [tables.reasons_table(scores)],
    }
    return [
        Section(anchor, f"Closed loop: {title}" if beside_plans else title.capitalize(), kept)
        for (anchor, title), blocks in parts.items()
        if (kept := [block for block in blocks if block])
    ]


def _spread_picture(problems: Sequence[str], scores: Sequence[Score]) -> Picture | None:
    drawn = spread_out(problems, MOST_SPREAD_PROBLEMS), scores[:MOST_SPREAD_METHODS]
    if all(score.on(drawn[0]).excess_pct.mean is None for score in drawn[1]):
        return None
    caption = (
        "The spread of the excess energy. Each dot is a scenario in which the method is valid, and "
        "the black line is their mean. Beside each row are the valid runs out of all."
    )
    if len(problems) > MOST_SPREAD_PROBLEMS:
        caption += f" Only {MOST_SPREAD_PROBLEMS} of {len(problems):,} problems are drawn."
    if len(scores) > MOST_SPREAD_METHODS:
        caption += f" Only the first {MOST_SPREAD_METHODS} of {len(scores):,} methods are drawn."
    return Picture("closed-loop-spread", caption, to_svg(spread_figure(*drawn)))


def _speed_pictures(problems: Sequence[str], scores: Sequence[Score]) -> list[Picture | None]:
    driven = {}
    for name in problems:
        runs = {score: own for score in scores if (own := _driven_runs(score, name))}
        if runs and _affordable_runs(runs):
            driven[name] = runs
    chosen = spread_out(list(driven), MOST_SPEED_PROBLEMS)
    return [_speed_picture(name, driven[name]) for name in chosen]


def _driven_runs(score: Score, problem: str) -> list[Run]:
    """One run of each scenario, of those that have a motion to draw."""
    return first_of_each(score.on([problem]).driven_runs, lambda run: run.row.get("scenario"))


def _affordable_runs(runs: dict[Score, list[Run]]) -> int:
    """How many runs of one problem a figure may drive again, going by their mean length."""

    def steps(run: Run) -> float:
        seconds = sum(number(train, "running_time_s") or 0.0 for train in run.row["trains"])
        return seconds / (step_length_s(run) or inf) + _STEPS_FOR_A_TRAIN * len(run.row["trains"])

    return int(MOST_REPLAYED_STEPS / fmean(steps(run) for own in runs.values() for run in own))


def _speed_picture(name: str, runs: dict[Score, list[Run]]) -> Picture | None:
    problem = next(iter(runs.values()))[0].problem
    train, most_runs = problem.trains[-1].name, _affordable_runs(runs)
    scores = list(runs)[: min(MOST_SPEED_METHODS, most_runs)]
    scenarios = min(MOST_SPEED_SCENARIOS, most_runs // len(scores))
    panels = {
        score: [
            (trajectory, counts_as_valid(run))
            for run in runs[score][:scenarios]
            if (trajectory := run.trajectories().get(train))
        ]
        for score in scores
    }
    if not (panels := {score: own for score, own in panels.items() if own}):
        return None
    whose = f" of the last train, {train}," if len(problem.trains) > 1 else ""
    caption = f"The true speed{whose} on {name}, with a line for each scenario."
    if any(len(runs[score]) > scenarios for score in scores):
        caption += f" The figure stops at {count(scenarios, 'scenario')}."
    if len(runs) > len(scores):
        caption += f" It has the first {len(scores)} of {len(runs):,} methods."
    return Picture(f"{name}-true-speeds", caption, to_svg(true_speeds_figure(problem, panels)))
