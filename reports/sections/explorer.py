"""The trajectories that a reader of the HTML report can overlay, in a compact encoding."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problems import Trajectory
from ...problems.base import Array
from ..analysis.ranking import RankedCase
from ..analysis.results import VariantResult
from ..document.blocks import Explorer, Paragraph, Section
from ..document.palette import DASHES
from ..document.text import printable
from ..figures.thinning import thin
from ..units import shown
from .problems import best_of_each_method

# A trace is one train in one run. These limits keep the page's samples to about 3 MB.
MOST_TRACES = 2_000
_ALL_SAMPLES = 180_000
_MOST_SAMPLES = 1_200
_GAP = 65_535
_CasePlan = tuple[RankedCase, VariantResult]


def explorer_section(cases: Sequence[RankedCase]) -> Section | None:
    plans = [(case, result) for case in cases for result in case.ordered if result.has_plan]
    chosen = _within_budget(plans)
    traces = sum(len(case.problem.trains) for case, _ in chosen)
    samples = min(_ALL_SAMPLES // max(traces, 1), _MOST_SAMPLES)
    first = best_of_each_method(chosen[0][0])[:3] if chosen else []
    runs = [
        {
            "problem": printable(case.name),
            "label": printable(result.variant.label),
            "verdict": printable(result.verdict),
            "valid": result.valid,
            "colour": result.variant.look.colour,
            "symbol": result.variant.look.symbol,
            "chosen": result in first,
            "trains": [_trace(name, thin(run, samples)) for name, run in trajectories.items()],
        }
        for case, result in chosen
        if (trajectories := result.trajectories(keep=False))
    ]
    if not runs:
        return None
    text = "Tick any runs, of one problem or of several, to overlay their simulated trajectories."
    if len(chosen) < len(plans):
        text += (
            f" To keep this page small it holds {len(chosen):,} of the {len(plans):,} plans, "
            "the best of each problem first."
        )
    payload = {"runs": runs, "dashes": DASHES, "gap": _GAP, "speedUnit": shown().label("m/s")}
    return Section("explorer", "Overlay runs", [Paragraph(text), Explorer(payload)])


def _within_budget(plans: Sequence[_CasePlan]) -> list[_CasePlan]:
    """Takes each problem's best plan, then each one's second best, until the page is full."""
    starts: dict[RankedCase, int] = {}
    places = [index - starts.setdefault(case, index) for index, (case, _) in enumerate(plans)]
    kept, traces = [], 0
    for index in sorted(range(len(plans)), key=places.__getitem__):
        traces += len(plans[index][0].problem.trains)
        if traces <= MOST_TRACES:
            kept.append(index)
    return [plans[index] for index in sorted(kept)]


def _trace(name: str, run: Trajectory) -> dict[str, Any]:
    curves = {
        "position": run.position_m,
        "time": run.time_s,
        "speed": shown().value(run.speed_mps, "m/s"),
        "force": run.force_n / 1e3,
        "limit": shown().value(run.limit_mps, "m/s"),
        "cap": shown().value(run.signal_cap_mps, "m/s"),
    }
    packed = {
        key: _packed(curve)
        for key, curve in curves.items()
        if curve is not None and np.isfinite(curve).any()
    }
    return {"name": printable(name), "curves": packed}


def _packed(curve: Array) -> tuple[float, float, str]:
    """The lowest value, the size of a step, and each sample as a 16-bit count of steps."""
    known = np.isfinite(curve)
    low = float(curve[known].min())
    step = (float(curve[known].max()) - low) / (_GAP - 1)
    counts = np.where(known, np.round((curve - low) / (step or 1)), _GAP).astype("<u2")
    return round(low, 4), float(f"{step:.7g}"), b64encode(counts.tobytes()).decode()
