"""Energy and end-time violation against CPU time, with the Pareto front of the valid plans."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.results import CPU, VIOLATION, VariantResult
from ..analysis.selection import grouped, spread_out
from ..analysis.statistics import pareto_front
from . import marks
from .canvas import INK, add_legend, log_scale, new_figure
from .marks import value_of

MOST_MARKS = 400
MOST_NAMED_SOLVERS = 24


def tradeoff_figure(results: Sequence[VariantResult], measure: str) -> Figure:
    """Each result has a plan and a CPU time above zero."""
    figure, axes = new_figure(2.1, 1, 2)
    by_solver = grouped(spread_out(results, MOST_MARKS), lambda result: result.variant.solver)
    for panel, key in zip(axes[0], (measure, VIOLATION), strict=True):
        for own in by_solver.values():
            marks.draw_points(panel, [value_of(r, CPU) for r in own], own, key)
            bars = [(value_of(r, key), *ends) for r in own if (ends := marks.spread(r, CPU))]
            if bars:
                panel.hlines(*np.transpose(bars), color=own[0].variant.look.colour, linewidth=0.7)
        points = [(value_of(r, CPU), value_of(r, key)) for r in results if r.valid]
        if front := pareto_front([point for point in points if np.isfinite(point[1])]):
            front.append((max(value_of(r, CPU) for r in results), front[-1][1]))
            panel.step(*np.transpose(front), where="post", color=INK, linewidth=0.7, zorder=2)
        panel.set_xlabel(marks.LABELS[CPU])
        marks.scale_for(panel, key)
        log_scale(panel, "x")
    keys = [marks.solver_key(own[0].variant.look, solver) for solver, own in by_solver.items()]
    keys = keys[:MOST_NAMED_SOLVERS]
    if any(result.valid for result in results):
        keys.append((Line2D([], [], color=INK, linewidth=0.7), "Pareto front"))
    add_legend(figure, keys + marks.invalid_key(results))
    return figure
