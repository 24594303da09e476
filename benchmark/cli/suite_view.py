"""Prints the answer at the end of a suite: the paper's tables, the leaderboard, or every row."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from textwrap import wrap

from ...reports.analysis.leaderboard import standard_cases
from ...reports.analysis.ranking import RankedCase, rank_cases
from ...reports.analysis.selection import grouped
from ...reports.analysis.standings import standings
from ...reports.closed_loop import tables as loop_tables
from ...reports.closed_loop.findings import PAPER_RESULT, answer_card, paper_cards
from ...reports.closed_loop.ranking import closed_loop_leaderboard
from ...reports.data import Run
from ...reports.document.blocks import Finding, ReportTable, TableColumn
from ...reports.paper.claims import judge_claims, shown_reading
from ...reports.paper.tables import headline_table
from ...reports.paper.trials import trials_of
from ...reports.sections.leaderboard import leaderboard_words, ranking_table
from ...reports.units import shown
from ..results.publishing import report_data
from ..results.reading import StoredResults
from ..results.rows import Row
from .report_tables import show_report_table
from .tables import console
from .terminal import say
from .views import MOST_ROWS_SHOWN, show_causes, show_rows

_WIDEST_TEXT = 100
_CLOSED_LOOP_HEADING = (
    "In the closed loop, methods rank by their share of valid runs, and then by their excess "
    "energy where both are valid. From and To are the ends of a 95 % interval."
)


def show_answer(results: StoredResults, named: Collection[str]) -> None:
    """`named` are the solvers of the suite file. Any others were added by the command."""
    runs = report_data(results).runs
    if rows := [row for row, run in zip(results.rows, runs, strict=True) if not run.is_closed_loop]:
        _show_plans(rows, rank_cases(runs), named)
    show_closed_loop(runs)


def _show_plans(rows: Sequence[Row], cases: Sequence[RankedCase], named: Collection[str]) -> None:
    trials = trials_of(cases)
    headline = headline_table(cases, shown_reading(trials)) if trials else None
    standard = standard_cases(cases)
    if len(rows) <= MOST_ROWS_SHOWN:
        show_rows(rows)
    elif headline:
        # Somebody who has added a solver wants to see how it did.
        if added := [row for row in rows if row["solver"] not in named]:
            show_rows(added[:MOST_ROWS_SHOWN])
    elif len(standard) < len(cases):
        _show_standings(cases)
    show_causes(rows)
    if standard:
        say()
        _show_table(ranking_table(standard))
        _paragraph(leaderboard_words(standard))
    if headline:
        say()
        show_report_table(headline)
        _paragraph(headline.caption)
        _show_verdicts(cases)


def show_closed_loop(runs: Sequence[Run]) -> None:
    """Print the leaderboard of the closed-loop runs and its findings, if there are such runs."""
    if not (board := closed_loop_leaderboard(runs)):
        return
    show_causes([dict(run.row) for run in runs if run.is_closed_loop])
    _paragraph(_CLOSED_LOOP_HEADING)
    ranking = loop_tables.ranking_table(board.leagues[0]).without_file_only_columns()
    # All columns together would not fit on 80 characters.
    _show_first_rows(ranking.with_only(_decides_rank))
    _show_first_rows(ranking.with_only(lambda c: c.title == "Solver" or not _decides_rank(c)))
    if subsets := loop_tables.subsets_table(board.leagues):
        for heading, rows in grouped(subsets.rows, lambda row: row.values[0]).items():
            _paragraph(f"{heading}:")
            _show_first_rows(replace(subsets, rows=rows).with_only(_decides_rank))
    answer = answer_card(board)
    _show_list(answer.title, answer.findings.values())
    if cards := paper_cards(board.scores):
        title = "The paper's methods on a true train; the report compares them with the others:"
        _show_list(title, (card.findings[PAPER_RESULT] for card in cards))


def _show_list(title: str, findings: Iterable[Finding]) -> None:
    _paragraph(title)
    for finding in findings:
        _say_wrapped(str(finding), "- ", "  ")


def _decides_rank(column: TableColumn) -> bool:
    is_ranked_on = column.span in (loop_tables.VALID, loop_tables.EXCESS)
    return is_ranked_on or column.title in ("Rank", "Solver")


def _show_first_rows(table: ReportTable) -> None:
    """A table that has nothing but names is left out."""
    if len(table.columns) > 1:
        say()
        show_report_table(replace(table, rows=table.rows[:MOST_ROWS_SHOWN]))


def _show_standings(cases: Sequence[RankedCase]) -> None:
    # This loads Matplotlib, which a run without reports has no other use for.
    from ...reports.sections.overall import standings_table

    table = standings_table(standings(cases), len(cases))
    if best := [row for row, folded in table.folded_rows if not folded]:
        _show_table(replace(table, rows=best[:MOST_ROWS_SHOWN]))
        note = " Each solver is shown at its best options." if len(best) < len(table.rows) else ""
        _paragraph(table.caption + note)


def _show_table(table: ReportTable) -> None:
    show_report_table(table.in_units(shown()))


def _show_verdicts(cases: Sequence[RankedCase]) -> None:
    say()
    say("The paper's claims, under each way of reading what it leaves open:")
    for number, claim in enumerate(judge_claims(cases), start=1):
        _say_wrapped(f"{number}. {claim.statement}: {claim.verdict.upper()}", "", "   ")
        _say_wrapped(claim.agreement or claim.here, "   ", "   ")


def _paragraph(text: str) -> None:
    say()
    _say_wrapped(text, "", "")


def _say_wrapped(text: str, first_indent: str, indent: str) -> None:
    width = min(console().width, _WIDEST_TEXT)
    for line in wrap(text, width, initial_indent=first_indent, subsequent_indent=indent):
        say(line)
