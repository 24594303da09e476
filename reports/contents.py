"""Puts the sections of a report in order."""

from .analysis.ranking import rank_cases
from .data import ReportData
from .document.blocks import Document
from .document.text import count
from .figures.canvas import house_style
from .paper.section import paper_section
from .sections.comparison import comparison_section
from .sections.details import details_section
from .sections.explorer import explorer_section
from .sections.method import method_section, provenance_section
from .sections.overall import overall_section
from .sections.problems import problems_section
from .sections.summary import summary_section
from .sections.sweeps import sweeps_section


def build_document(data: ReportData) -> Document:
    cases = rank_cases(data.runs)
    with house_style():
        sections = [
            summary_section(cases),
            sweeps_section(cases),
            paper_section(cases),
            overall_section(cases),
            problems_section(cases),
            comparison_section(cases),
            explorer_section(cases),
            details_section(cases),
            method_section(cases),
            provenance_section(data.provenance),
        ]
    return Document(data.title, _subtitle(data, len(cases)), list(filter(None, sections)))


def _subtitle(data: ReportData, problems: int) -> str:
    solvers = len({run.row["solver"] for run in data.runs})
    valid = sum(bool(run.row.get("valid")) for run in data.runs)
    without_plan = sum(run.row.get("energy_mj") is None for run in data.runs)
    return (
        f"A railbench report on {count(len(data.runs), 'run')} of {count(solvers, 'solver')} and "
        f"{count(problems, 'problem')}: {valid:,} valid, "
        f"{len(data.runs) - valid - without_plan:,} invalid, {without_plan:,} without a plan"
    )
