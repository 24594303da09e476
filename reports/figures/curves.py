"""A curve for each solver over a grid size or a swept value."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis.results import CHARGED_ENERGY, ENERGY
from ..analysis.series import Series
from ..document.text import fit
from .canvas import add_legend, dashes_by_solver, new_figure
from .marks import draw_points, invalid_key, scale_for, solver_key, value_of


def curves_figure(series: Sequence[Series], x_label: str, keys: Sequence[str]) -> Figure:
    """One panel for each key of a result row."""
    figure, axes = new_figure(2.1, 1, len(keys), sharex=True)
    styles = dashes_by_solver(one.variant.solver for one in series)
    legend = []
    for one, style in zip(series, styles, strict=True):
        look = one.variant.look
        x = [at for at, _ in one.points]
        for panel, key in zip(axes[0], keys, strict=True):
            # A line through an invalid plan's energy would suggest that this energy is achievable.
            is_energy = key in (ENERGY, CHARGED_ENERGY)
            y = [value_of(r, key) if r.valid or not is_energy else np.nan for r in one.results]
            panel.plot(x, y, color=look.colour, linestyle=style, linewidth=0.9)
            draw_points(panel, x, one.results, key)
        legend.append(solver_key(look, one.label, style))
    for panel, key in zip(axes[0], keys, strict=True):
        scale_for(panel, key)
    # A long label is written once, under the middle panel.
    for panel in axes[0] if len(x_label) <= 28 else [axes[0, len(keys) // 2]]:
        panel.set_xlabel(fit(x_label, 80))
    add_legend(figure, legend + invalid_key([r for one in series for r in one.results]))
    return figure
