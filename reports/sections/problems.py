"""The figures of each problem: its track, the best plans, and accuracy against CPU time."""

from collections.abc import Sequence

from ...problems import FixedBlock, Problem
from ..analysis.ranking import RankedCase
from ..analysis.results import VariantResult
from ..analysis.selection import first_of_each, spread_out
from ..analysis.series import convergence_series, within_limits
from ..document.blocks import Block, Paragraph, Picture, Section, Subheading
from ..document.text import count
from ..figures.canvas import to_svg
from ..figures.curves import curves_figure
from ..figures.driving import DrawnPlan, driving_figure
from ..figures.marks import CPU, VIOLATION
from ..figures.separation import separation_figure
from ..figures.track import track_figure
from ..figures.tradeoff import MOST_MARKS, MOST_NAMED_SOLVERS, tradeoff_figure

MOST_PROBLEMS = 6
MOST_PLANS = 5
MOST_TRAINS = 10


def problems_section(cases: Sequence[RankedCase]) -> Section | None:
    if not cases:
        return None
    blocks: list[Block] = []
    if len(cases) > MOST_PROBLEMS:
        note = (
            f"Figures are drawn for {MOST_PROBLEMS} of the {len(cases):,} problems, evenly "
            "spaced among those with a plan. The tables cover them all."
        )
        blocks.append(Paragraph(note))
        with_plan = [case for case in cases if any(r.has_plan for r in case.results)] or cases
        cases = spread_out(with_plan, MOST_PROBLEMS)
    tracks: list[object] = []
    for case in cases:
        blocks += [Subheading(case.name), Paragraph(_description(case.problem))]
        if (track := _drawn_track(case.problem)) not in tracks:
            tracks.append(track)
            blocks.append(_track(case))
        blocks += [*_runs(case), *_tradeoff(case), *_convergence(case)]
    return Section("problems", "Problem by problem", blocks)


def _description(problem: Problem) -> str:
    kind = problem.signalling.kind.replace("-", " ") if problem.signalling else "no signalling"
    facts = f"{count(len(problem.trains), 'train')} on {problem.track.length_m:,.0f} m, {kind}."
    return f"{problem.description.rstrip('. ')}. {facts}" if problem.description else facts


def _drawn_track(problem: Problem) -> object:
    blocks = problem.signalling.block_ends_m if isinstance(problem.signalling, FixedBlock) else ()
    return problem.track, blocks


def _track(case: RankedCase) -> Picture:
    caption = f"Speed limits and gradients of {case.name}; uphill is positive."
    return Picture(f"{case.name}-track", caption, to_svg(track_figure(case.problem)))


def drawn_plans(results: Sequence[VariantResult]) -> list[DrawnPlan]:
    return [
        DrawnPlan(
            result.variant.label + ("" if result.valid else f", {result.verdict}"),
            result.variant.look.colour,
            trajectories,
            {train["name"]: train["violations"] for train in result.row.get("trains") or ()},
        )
        for result in results
        if result.has_plan and (trajectories := result.trajectories(keep=True))
    ]


def best_of_each_method(case: RankedCase) -> list[VariantResult]:
    return first_of_each((r for r in case.ordered if r.has_plan), lambda r: r.variant.method)


def _runs(case: RankedCase) -> list[Block]:
    methods = best_of_each_method(case)
    plans = drawn_plans(methods[:MOST_PLANS])
    if not plans:
        return [Paragraph("No run gave a plan to draw.")]
    problem = case.problem
    names = [train.name for train in problem.trains]
    shown = spread_out(names, MOST_TRAINS)
    caption = f"Speed and force on {case.name}, for the best plan of each method."
    if len(methods) > MOST_PLANS:
        caption += f" Only the best {MOST_PLANS} of {len(methods)} methods are drawn."
    if len(shown) < len(names):
        caption += f" Only {len(shown)} of the {len(names)} trains are drawn."
    figure = driving_figure(problem, plans, shown)
    blocks: list[Block] = [Picture(f"{case.name}-speed-and-force", caption, to_svg(figure))]
    if len(names) > 1:
        caption = f"Time and distance on {case.name}, for {plans[0].label}."
        if isinstance(problem.signalling, FixedBlock):
            caption += " Shading shows the aspects for the train behind."
        elif problem.signalling:
            caption += " The margin is the headway minus the least that the signalling allows."
            if any(train.stops or train.shared_platform for train in problem.trains):
                caption += " It omits the rule for shared platforms, which the verdict includes."
        figure = separation_figure(problem, plans[0].trajectories)
        blocks.append(Picture(f"{case.name}-time-distance", caption, to_svg(figure)))
    return blocks


def _tradeoff(case: RankedCase) -> list[Picture]:
    results = [result for result in case.results if result.arrived and result.cpu_s]
    if len(results) < 2:
        return []
    caption = f"Energy and end-time violation against CPU time on {case.name}."
    if any(len(result.repeats) > 1 for result in results):
        caption += " Bars span the repeats."
    if len(results) > MOST_MARKS:
        caption += f" The front is that of all {len(results):,} plans, but not all are marked."
    if len({result.variant.solver for result in results}) > MOST_NAMED_SOLVERS:
        caption += f" The key names {MOST_NAMED_SOLVERS} solvers; the tables have every mark."
    figure = tradeoff_figure(results, case.measure)
    return [Picture(f"{case.name}-pareto", caption, to_svg(figure))]


def _convergence(case: RankedCase) -> list[Picture]:
    series, options = convergence_series(case.results)
    if not series:
        return []
    series, left_out = within_limits(series)
    caption = f"Convergence with the grid size on {case.name}.{left_out}"
    label = f"Grid [{' or '.join(options)}]"
    figure = curves_figure(series, label, [case.measure, VIOLATION, CPU])
    return [Picture(f"{case.name}-convergence", caption, to_svg(figure))]
