"""A measured run over the optimum of each section, and what each section could have saved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...problems import Problem
from ...problems.measurement import MeasuredRun
from ..document.text import fit
from ..driving.measured import SectionOptimum, SectionResult
from ..units import shown
from .canvas import INK, Key, add_legend, new_figure
from .stations import name_stations
from .track import position_unit

_SPEED, _ENERGY = "Speed [m/s]", "Could have saved [MJ]"
_MEASURED, _OPTIMUM, _SAMPLES = "#D55E00", "#0072B2", "#555555"
# With more sections in a row, the runs could not be told apart.
_SECTIONS_IN_A_ROW = 5
_MOST_ROWS = 8
_MOST_SAMPLES = 4000

ComparedRun = tuple[MeasuredRun, Sequence[SectionOptimum], Sequence[SectionResult]]


def measured_figure(problem: Problem, runs: Sequence[ComparedRun]) -> Figure:
    """Each train has rows of speed against position, and then a row with its savings."""
    most = max(_MOST_ROWS // len(runs), 1)
    parts = [
        np.array_split(range(count), min(-(-count // _SECTIONS_IN_A_ROW), most))
        for count in (len(run.sections) for run, _, _ in runs)
    ]
    has_savings = any(each.excess_energy_mj is not None for *_, results in runs for each in results)
    heights = [height for rows in parts for height in [1.9] * len(rows) + [1.4] * has_savings]
    figure, axes = new_figure(sum(heights) + 0.2, len(heights), 1, height_ratios=heights)
    panels, keys = iter(axes[:, 0]), dict[str, Key]()
    for (run, optima, results), rows in zip(runs, parts, strict=True):
        for row in rows:
            panel = next(panels)
            keys |= {key[1]: key for key in _draw_speeds(panel, problem, run, optima, row.tolist())}
            if not row[0]:
                panel.set_title(fit(run.route.train.name, 60))
        if has_savings:
            _draw_savings(next(panels), problem, results)
    figure.align_ylabels()
    add_legend(figure, list(keys.values()))
    return figure


def _draw_speeds(
    axes: Axes,
    problem: Problem,
    run: MeasuredRun,
    optima: Sequence[SectionOptimum],
    numbers: list[int],
) -> list[Key]:
    (unit, label), route, keys = position_unit(problem), run.route, list[Key]()

    def draw(name: str, position_m: np.ndarray, speed_mps: np.ndarray, **style: Any) -> None:
        (line,) = axes.plot(position_m / unit, shown().value(speed_mps, _SPEED), **style)
        keys.append((line, name))

    every = sum(len(section.logged_m) for section in run.sections) // _MOST_SAMPLES + 1
    for number in numbers:
        section, best = run.sections[number], optima[number].trajectory
        samples = section.logged_m[::every], section.logged_mps[::every]
        draw(
            "Log, scaled to the distance",
            *samples,
            ls="",
            marker=".",
            ms=2.4,
            mew=0,
            c=_SAMPLES,
            zorder=5,
        )
        draw("Fitted run", section.position_m, section.speed_mps, c=_MEASURED, lw=1, zorder=4)
        if best:
            curve = best.position_m, best.speed_mps
            draw("Optimum in the same time", *curve, c=_OPTIMUM, lw=1.4, zorder=3)
    edges_m = np.repeat(route.edges_m, 2)[1:-1]
    draw("Speed limit", edges_m, np.repeat(route.limit_mps, 2), c=INK, lw=0.6)
    first, last = run.sections[numbers[0]].from_m / unit, run.sections[numbers[-1]].to_m / unit
    margin = 0.01 * (last - first)
    axes.set(xlim=(first - margin, last + margin), ylim=(0, None))
    axes.set(xlabel=label, ylabel=shown().label(_SPEED))
    name_stations(axes, problem, unit, "top")
    return keys


def _draw_savings(axes: Axes, problem: Problem, results: Sequence[SectionResult]) -> None:
    """A bar over each section, with its uncertainty."""
    unit, label = position_unit(problem)
    columns = [(r.from_m, r.to_m, r.excess_energy_mj, r.excess_uncertainty_mj) for r in results]
    start_m, end_m, *energies = np.array(columns, dtype=float).T
    excess, uncertainty = (shown().value(each, _ENERGY) for each in energies)
    middle, width = (start_m + end_m) / 2 / unit, 0.9 * (end_m - start_m) / unit
    axes.bar(middle, excess, width, color=_MEASURED, alpha=0.6)
    axes.errorbar(middle, excess, uncertainty, linestyle="", color=INK, linewidth=0.7, capsize=2)
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set(xlabel=label, ylabel=shown().label(_ENERGY))
    axes.margins(x=0.01)
