"""Performance profiles of CPU time and of energy."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis.standings import Standing
from ..analysis.statistics import share_within
from .canvas import add_legend, dashes_by_solver, log_scale, log_scale_from_zero, new_figure
from .marks import solver_key


def profiles_figure(standings: Sequence[Standing]) -> Figure:
    figure, axes = new_figure(2.4, 1, 2, sharey=True)
    speed, energy = axes[0]
    variants = [standing.variant for standing in standings]
    styles = list(dashes_by_solver(variant.solver for variant in variants))
    for panel, start, least_end, rows in (
        (speed, 1.0, 5.0, [standing.cpu_ratios for standing in standings]),
        (energy, 0.0, 1.0, [standing.gaps_pct for standing in standings]),
    ):
        end = 1.5 * max(row[np.isfinite(row)].max(initial=least_end) for row in rows)
        for variant, row, style in zip(variants, rows, styles, strict=True):
            if not len(row):
                continue
            look = variant.look
            steps, shares = share_within(row)
            y = 100 * np.concatenate([[0.0], shares, shares[-1:] if len(shares) else [0.0]])
            marked = np.unique(np.linspace(1, len(steps), min(len(steps), 4)).astype(int))
            panel.step([start, *steps, end], y, where="post", color=look.colour, linestyle=style,
                       marker=look.marker, markevery=marked.tolist(), markersize=3.5,
                       linewidth=1)  # fmt: skip
        if panel is speed:
            log_scale(panel, "x")
        else:
            log_scale_from_zero(panel, "x", 0.1)
        panel.set_xlim(right=end)
    speed.set(xlabel="CPU time over the fastest valid plan's [ratio]", ylim=(-3, 103))
    speed.set_ylabel("Runs with a valid plan [%]")
    energy.set_xlabel("Energy above the best valid plan's [%]")
    keys = [solver_key(v.look, v.label, style) for v, style in zip(variants, styles, strict=True)]
    add_legend(figure, keys)
    return figure
