"""Puts the sections of a report in order."""

from collections.abc import Sequence
from dataclasses import replace

from .analysis.ranking import rank_cases
from .closed_loop.ranking import closed_loop_leaderboard
from .closed_loop.section import closed_loop_sections
from .data import ReportData, Run
from .document.blocks import Document, ReportTable, Section
from .document.text import count
from .figures.canvas import house_style
from .paper.section import paper_section
from .sections.comparison import comparison_section
from .sections.details import details_section
from .sections.explorer import explorer_section
from .sections.leaderboard import leaderboard_section
from .sections.method import method_section, provenance_section
from .sections.overall import overall_section
from .sections.overview import overview_pictures
from .sections.problems import problems_section
from .sections.repeats import repeats_section
from .sections.summary import summary_section
from .sections.sweeps import sweeps_section
from .units import shown, shown_in


def build_document(data: ReportData) -> Document:
    cases, board = rank_cases(data.runs), closed_loop_leaderboard(data.runs)
    # The paper's figures are in SI, so those beside them are too.
    with house_style(), shown_in("si"):
        beside_the_paper = paper_section(cases)
    with house_style():
        # The figure of all methods opens the report, whichever section comes first.
        pictures = overview_pictures(cases)
        leaderboard = leaderboard_section(cases, pictures[:1])
        about_plans = [
            leaderboard,
            summary_section(cases, pictures[1:] if leaderboard else pictures),
            sweeps_section(cases),
            beside_the_paper,
            overall_section(cases),
            repeats_section(cases),
            problems_section(cases),
            comparison_section(cases),
            explorer_section(cases),
            details_section(cases),
        ]
        about_the_loop = closed_loop_sections(board, beside_plans=bool(cases)) if board else []
    kept = [s if s is beside_the_paper else _with_tables_converted(s) for s in about_plans if s]
    ending = [method_section(cases, board), provenance_section(data.provenance)]
    sections = [*kept, *about_the_loop, *filter(None, ending)]
    return Document(data.title, _subtitle(data.runs), sections)


def _with_tables_converted(section: Section) -> Section:
    blocks = [b.in_units(shown()) if isinstance(b, ReportTable) else b for b in section.blocks]
    return replace(section, blocks=blocks)


def _subtitle(runs: Sequence[Run]) -> str:
    plans = [run for run in runs if not run.is_closed_loop]
    driven = [run for run in runs if run.is_closed_loop]
    parts = [_tally(plans, "run", "without a plan")] if plans or not driven else []
    parts += [_tally(driven, "closed-loop run", "failed")] if driven else []
    return f"A railbench report on {'; and on '.join(parts)}"


def _tally(runs: Sequence[Run], noun: str, unjudged_are: str) -> str:
    solvers, problems = (len({run.row[key] for run in runs}) for key in ("solver", "problem"))
    valid = sum(bool(run.row.get("valid")) for run in runs)
    unjudged = sum(run.row.get("energy_mj") is None for run in runs)
    return (
        f"{count(len(runs), noun)} of {count(solvers, 'solver')} and {count(problems, 'problem')}: "
        f"{valid:,} valid, {len(runs) - valid - unjudged:,} invalid, {unjudged:,} {unjudged_are}"
    )
