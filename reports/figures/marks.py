"""Results as points on axes: filled where the plan is valid, and hollow where it is not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..analysis.results import CHARGED_ENERGY, CPU, ENERGY, EXCESS, VIOLATION, VariantResult
from ..document.palette import Look
from ..units import shown
from .canvas import Key, log_scale, log_scale_from_zero

LABELS = {
    CPU: "CPU time [s]",
    VIOLATION: "End-time violation [s]",
    ENERGY: "Energy [MJ]",
    CHARGED_ENERGY: "Energy [MJ]",
    EXCESS: "Excess energy [MJ]",
}


def value_of(result: VariantResult, key: str) -> float:
    """In the units shown. NaN if the figure is missing, or meaningless as a train stalled."""
    value = result.cpu_s if key == CPU else result.figure(key)
    return shown().value(value, LABELS[key]) if value is not None and result.arrived else np.nan


def draw_points(axes: Axes, x: Sequence[float], results: Sequence[VariantResult], key: str) -> None:
    """A point for each result of one solver, with a bar from its lowest to highest valid repeat."""
    look = results[0].variant.look
    y = np.array([value_of(result, key) for result in results])
    valid = np.array([result.valid for result in results])
    for chosen, face in ((valid, look.colour), (~valid, "white")):
        if chosen.any():
            axes.plot(np.array(x)[chosen], y[chosen], linestyle="", marker=look.marker,
                      color=look.colour, markerfacecolor=face, zorder=3)  # fmt: skip
    bars = [(at, *ends) for at, r in zip(x, results, strict=True) if (ends := spread(r, key))]
    if bars:
        axes.vlines(*np.transpose(bars), color=look.colour, linewidth=0.7)


def spread(result: VariantResult, key: str) -> tuple[float, float] | None:
    """The lowest and highest figure of the valid repeats in the units shown, if they differ."""
    values = result.valid_values(key)
    if len(set(values)) < 2:
        return None
    return shown().value(min(values), LABELS[key]), shown().value(max(values), LABELS[key])


def scale_for(axes: Axes, key: str) -> None:
    """Label the vertical axis, and give it the scale that suits the figure on it."""
    axes.set_ylabel(shown().label(LABELS[key]))
    low, high = axes.yaxis.get_data_interval()
    if not low <= high:
        axes.set_yticks([])
    elif key == CPU and high > 0:
        log_scale(axes, "y")
    elif key in (VIOLATION, EXCESS):
        log_scale_from_zero(axes, "y", 0.01 if key == VIOLATION else 0.1)


def solver_key(look: Look, label: str, linestyle: Any = "") -> Key:
    return Line2D([], [], color=look.colour, marker=look.marker, linestyle=linestyle), label


def grey_key(label: str, **style: Any) -> Key:
    """A legend entry that explains a kind of point, whichever solver it belongs to."""
    return Line2D([], [], color="#555555", marker="o", linestyle="", **style), label


def invalid_key(results: Sequence[VariantResult]) -> list[Key]:
    """The legend entry for hollow points, if any is drawn."""
    hollow = grey_key("Hollow: invalid", markerfacecolor="white")
    return [hollow] if any(r.arrived and not r.valid for r in results) else []
