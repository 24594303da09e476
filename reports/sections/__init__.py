"""What a report says, section by section."""

from ..data import ReportData
from ..document import Document
from ..figures.canvas import house_style
from ..palette import assign_looks
from ..ranking import group_cases
from ..text import count
from .comparison import comparison_section
from .details import details_section
from .explorer import explorer_section
from .method import method_section, provenance_section
from .overall import overall_section
from .paper import paper_section
from .problems import problems_section
from .summary import MOST_CARDS, summary_section
from .sweeps import sweeps_section


def build_document(data: ReportData) -> Document:
    cases = group_cases(data.runs)
    looks = assign_looks(run.row["solver"] for run in data.runs)
    with house_style():
        each = [comparison_section(cases, looks), paper_section(cases, looks)]
        across = [sweeps_section(cases, looks), overall_section(cases, looks)]
        sections = [
            summary_section(cases, looks),
            # With many problems the comparison is long, and would bury what sums it up.
            *(each + across if len(cases) <= MOST_CARDS else across + each),
            problems_section(cases, looks),
            explorer_section(cases, looks),
            details_section(cases, looks),
            method_section(cases),
            provenance_section(data.provenance),
        ]
    return Document(
        data.title, _subtitle(data, len(cases), len(looks)), list(filter(None, sections))
    )


def _subtitle(data: ReportData, problems: int, solvers: int) -> str:
    valid = sum(bool(run.row.get("valid")) for run in data.runs)
    without_plan = sum(run.row.get("energy_mj") is None for run in data.runs)
    return (
        f"A railbench report on {count(len(data.runs), 'run')} of {count(solvers, 'solver')} and "
        f"{count(problems, 'problem')}: {valid:,} valid, "
        f"{len(data.runs) - valid - without_plan:,} invalid, {without_plan:,} without a plan"
    )
