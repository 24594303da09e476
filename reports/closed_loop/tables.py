"""The tables of the closed loop. They need no Matplotlib, so the terminal prints them too."""

from collections.abc import Sequence
from dataclasses import replace

from ..analysis.results import violation_kinds
from ..analysis.selection import grouped
from ..data import Run
from ..document.blocks import ReportTable, TableColumn, TableRow, Value
from ..document.text import (
    count,
    hundredths,
    listing,
    problems_text,
    shorten,
    tenths,
    three_digits,
    whole,
)
from ..units import shown
from .ranking import TIE_POINTS, Duel, League
from .scores import Score, counts_as_valid

MOST_MATRIX_METHODS = 8
_MOST_RIVALS = 5
_MOST_NAMED_PROBLEMS = 2
_LONGEST_NAME, _LONGEST_EXAMPLE = 80, 300

VALID, EXCESS = "Valid runs [%]", "Excess energy [%]"
_ENDS = ("From", "To")
_RANKING_COLUMNS = (
    TableColumn("Rank", whole),
    TableColumn("Solver"),
    *(TableColumn(title, tenths, VALID) for title in ("Share", *_ENDS)),
    *(TableColumn(title, tenths, EXCESS) for title in ("Mean", *_ENDS, "Worst tenth")),
    TableColumn("Stop error [m]", hundredths),
    TableColumn("Jerk [m/s³]", hundredths),
    TableColumn("Time [ms]", three_digits, "Per step"),
    TableColumn("Of step [%]", tenths, "Per step"),
    TableColumn("Runs", whole, in_files_only=True),
    TableColumn("Valid runs", whole, in_files_only=True),
)
_LEAD_COLUMNS = (
    TableColumn("Solver"),
    TableColumn("Against"),
    *(TableColumn(title, tenths, "Valid runs [points]") for title in ("More", *_ENDS)),
    TableColumn("Both valid", whole),
    *(TableColumn(title, hundredths, "Excess energy [points]") for title in ("More", *_ENDS)),
    TableColumn("Conclusion"),
)
_RANKING_CAPTION = (
    "Methods rank by their share of valid runs. Those with equal shares rank by their excess "
    "energy in the runs that both have valid, and tie if that is within "
    f"{TIE_POINTS:g} points. From and To are the ends of a 95 % interval. The excess shown is over "
    "a method's own valid runs, and the worst tenth is the mean of the highest 10 % of those "
    "excesses. The stop error is the largest in the valid runs, and the jerk is the mean of their "
    "root mean squares. The time per step is the 99th percentile in the method's slowest run."
)


def ranking_table(league: League) -> ReportTable:
    rows = [_ranking_row(score, rank) for score, rank in league.ranks.items()]
    table = ReportTable("closed-loop-ranking", _RANKING_CAPTION, _RANKING_COLUMNS, rows)
    return table.without_empty_columns()


def subsets_table(all_leagues: Sequence[League]) -> ReportTable | None:
    """The methods that are not in the first league, each beside the best on its own problems."""
    rows, listed = [], {score.variant for score in all_leagues[0].scores}
    for league in all_leagues[1:]:
        owner = next(score for score in league.scores if score.variant not in listed)
        heading = f"The {count(len(league.problems), 'problem')} of {owner.label}"
        if len(league.problems) <= _MOST_NAMED_PROBLEMS:
            heading = f"On {listing(league.problems)}"
        for place, score in enumerate(league.scores):
            if place < _MOST_RIVALS or score.variant not in listed:
                rows.append(_ranking_row(score, heading, league.ranks[score]))
        listed |= {score.variant for score in league.scores}
    caption = (
        "Methods that ran on only some problems. Each is ranked on its own problems, among all "
        f"methods that ran on them. Up to {_MOST_RIVALS} of the best are shown beside it."
    )
    columns = [TableColumn("Problems"), *_RANKING_COLUMNS]
    table = ReportTable("closed-loop-subsets", caption, columns, rows, grouped=True)
    return table.without_empty_columns() if rows else None


def _ranking_row(score: Score, *first_cells: Value) -> TableRow:
    values = [*first_cells, score.label, *score.valid_pct, *score.excess_pct]
    values += [score.worst_tenth_pct, score.stop_error_m, score.jerk_mps3]
    values += [score.step_time_ms, score.step_used_pct, score.due, len(score.valid_runs)]
    return TableRow(values, look=score.variant.look)


def leads_table(all_leagues: Sequence[League]) -> ReportTable | None:
    """Each method against the leader and against the one above it, in its first league."""
    rows, listed = [], set()
    for league in all_leagues:
        scores = league.scores
        where = "" if league is all_leagues[0] else f", on {count(len(league.problems), 'problem')}"
        for place, score in enumerate(scores):
            if score.variant not in listed:
                # A method that leads a smaller league is compared with the next one there.
                rivals = [scores[0], scores[place - 1]] if place else scores[1:2] if where else []
                rows += [_lead_row(Duel(score, rival), where) for rival in dict.fromkeys(rivals)]
        listed |= {score.variant for score in scores}
    caption = (
        "Is a lead real? Each method is set against the leader and against the method above it, "
        "scenario by scenario. Differences are in percentage points, with their 95 % intervals, "
        "and the excess is compared where both are valid. A difference is shown if its interval "
        "does not include zero. Where none is shown, the methods may still differ."
    )
    table = ReportTable("closed-loop-leads", caption, _LEAD_COLUMNS, rows)
    return table.without_empty_columns() if rows else None


def _lead_row(duel: Duel, where: str) -> TableRow:
    shown_differences = [
        ("", "valid more often", "valid less often")[duel.valid_points.shown_sign],
        ("", "more energy", "less energy")[duel.shown_excess_sign],
    ]
    nothing = "too few scenarios" if duel.valid_points.low is None else "no difference shown"
    values: list[Value] = [duel.first.label, duel.second.label + where, *duel.valid_points]
    values += [duel.both_valid, *duel.excess_points]
    conclusion = ", ".join(filter(None, shown_differences)) or nothing
    return TableRow([*values, conclusion], look=duel.first.variant.look)


def matrix_table(problems: Sequence[str], scores: Sequence[Score]) -> ReportTable:
    columns = [TableColumn("Problem")]
    for score in scores[:MOST_MATRIX_METHODS]:
        name = shorten(score.label, _LONGEST_NAME)
        columns += [
            TableColumn("Valid", problems_text, name, span_is_name=True),
            TableColumn("Excess", tenths, name, span_is_name=True),
        ]
    rows = []
    for problem in problems:
        values: list[Value] = [problem]
        for own in (score.on([problem]) for score in scores[:MOST_MATRIX_METHODS]):
            values += [own.valid_pct.mean, own.excess_pct.mean] if own.outcomes else [None, None]
        rows.append(TableRow(values))
    caption = "The share of valid runs and their mean excess energy on each problem, both in %."
    if any(len(score.problems) < len(problems) for score in scores[:MOST_MATRIX_METHODS]):
        caption += " A method has no share on a problem that it was not given."
    if len(scores) > MOST_MATRIX_METHODS:
        caption += f" These are the first {MOST_MATRIX_METHODS} of {len(scores):,} methods."
    return ReportTable("closed-loop-matrix", caption, columns, rows).without_empty_columns()


def problems_table(problems: Sequence[str], scores: Sequence[Score]) -> ReportTable:
    """Every figure for every problem. The page has it only if the matrix lacks some method."""
    rows = [
        _ranking_row(score.on([problem]), problem)
        for problem in problems
        for score in scores
        if problem in score.problems
    ]
    columns = [TableColumn("Problem"), *_RANKING_COLUMNS[1:]]
    caption = "The figures of the ranking for each problem and method."
    table = ReportTable("closed-loop-problems", caption, columns, rows, grouped=True)
    in_full = len(scores) <= MOST_MATRIX_METHODS
    return replace(table.without_empty_columns(), shown="in files" if in_full else "on screen")


def reasons_table(scores: Sequence[Score]) -> ReportTable | None:
    rows = []
    for score in scores:
        by_reason = grouped(_failures(score), lambda failure: failure[0])
        for reason, own in sorted(by_reason.items(), key=lambda item: -len(item[1])):
            problems = listing(list(dict.fromkeys(problem for _, problem, _ in own)))
            example = shorten(own[0][2], _LONGEST_EXAMPLE)
            values: list[Value] = [score.label, reason, len(own), problems, example]
            rows.append(TableRow(values, look=score.variant.look))
    columns = [TableColumn("Solver"), TableColumn("Reason"), TableColumn("Runs", whole)]
    columns += [TableColumn("Problems"), TableColumn("First example")]
    caption = (
        "Why runs are not valid: the rule that a train broke, or how a run ended that the referee "
        "could not judge. A run that broke several rules counts under each."
    )
    table = ReportTable("closed-loop-reasons", caption, columns, rows, grouped=True)
    return table if rows else None


def _failures(score: Score) -> list[tuple[str, str, str]]:
    """The reason, the problem and a description, for each reason of each run that is not valid."""
    found = []
    for trial, outcome in score.outcomes.items():
        reasons = [one for run in outcome.runs if not counts_as_valid(run) for one in _reasons(run)]
        reasons += [("missing", "the run has no result")] * (outcome.due - len(outcome.runs))
        where = f"{trial.problem}, scenario {trial.scenario}"
        found += [(reason, trial.problem, f"{where}: {words}") for reason, words in reasons]
    return found


def _reasons(run: Run) -> list[tuple[str, str]]:
    broken = [(kind, shown().sentence(words)) for kind, words in violation_kinds(run.row).items()]
    status = str(run.row["status"])
    return broken or [(status, str(run.row.get("message") or status))]
