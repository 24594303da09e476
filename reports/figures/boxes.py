"""A box plot of the energy of each method's valid repeats."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from ..analysis.results import VariantResult
from ..document.text import fit
from ..units import shown
from .canvas import INK, new_figure
from .marks import LABELS


def boxes_figure(results: Sequence[VariantResult], measure: str) -> Figure:
    """Each result has at least one valid run with this measure."""
    figure, axes = new_figure(0.6 + 0.27 * len(results), 1, 1)
    panel, label = axes[0, 0], LABELS[measure]
    for place, result in enumerate(results):
        values = shown().value(np.array(result.values(measure)), label)
        colour = result.variant.look.colour
        low, middle, high = np.percentile(values, [25, 50, 75])
        panel.hlines(place, values.min(), values.max(), color=colour, linewidth=0.8)
        panel.barh(place, high - low, 0.6, low, color=to_rgba(colour, 0.2), ec=colour, lw=0.8)
        panel.vlines(middle, place - 0.3, place + 0.3, color=INK, linewidth=1.4, zorder=4)
        # Runs are spread over the height of the box, so that equal ones do not hide each other.
        heights = place + np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        panel.plot(values, heights, ".", color=colour, markersize=2.5)
    panel.use_sticky_edges = False
    names = [
        f"{fit(r.variant.label, 45)}, {len(r.valid_runs)} of {len(r.repeats)} valid"
        for r in results
    ]
    panel.set_yticks(range(len(results)), names)
    panel.set(xlabel=shown().label(label), ylim=(len(results) - 0.5, -0.5))
    panel.grid(visible=False, axis="y")
    return figure
