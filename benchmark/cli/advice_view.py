"""Says what driving advice allows for and what it costs. Like the files, it goes to stderr."""

from collections.abc import Sequence

from ...reports.driving.advice import AdviceSummary
from ...reports.units import energy_text, shown
from .terminal import complain, counted

_MOST_TRAINS_NAMED = 5


def show_advice(summaries: Sequence[AdviceSummary], tolerance_s: float) -> None:
    """`tolerance_s` is by how much a train may miss its running time and still be on time."""
    if advised := [train for train in summaries if train.advised]:
        _show_costs(advised, len(summaries), tolerance_s)
    remarks = [
        f"  The advice misses the timetable ({train.remarks})."
        if train.advised
        else f"No safe advice: {train.remarks}."
        for train in sorted(summaries, key=lambda train: train.advised)
        if train.remarks
    ]
    for remark in remarks[:_MOST_TRAINS_NAMED]:
        complain(shown().sentence(remark))
    if more := remarks[_MOST_TRAINS_NAMED:]:
        complain(f"The summary of the advice has remarks on {counted(len(more), 'more train')}.")


def _show_costs(advised: Sequence[AdviceSummary], trains: int, tolerance_s: float) -> None:
    def each(figure: str) -> list[float]:
        return [getattr(train, figure) for train in advised]

    whose = f" for {len(advised)} of {trains} trains" if len(advised) < trains else ""
    complain(f"The referee found the advice{whose} safe for prompt and for late drivers.")
    complain(
        f"  Braking reserve {min(each('braking_reserve_pct')):.0f} %, "
        f"reaction time {min(each('reaction_time_s')):g} s, "
        f"shortest phase {min(each('shortest_phase_s')):.1f} s."
    )
    energy_mj, planned_mj = sum(each("energy_mj")), sum(each("plan_energy_mj"))
    change = f" ({100 * (energy_mj / planned_mj - 1):+z.1f} %)" if planned_mj > 0 else ""
    complain(
        f"  Energy {energy_text(energy_mj)} against the plan's {energy_text(planned_mj)}{change}."
    )
    time_s, planned_s = sum(each("running_time_s")), sum(each("plan_running_time_s"))
    misses = dict(zip((train.train for train in advised), each("lateness_s"), strict=True))
    name = max(misses, key=lambda train: abs(misses[train]))
    worst = f"{abs(misses[name]):.1f} s {'late' if misses[name] > 0 else 'early'}"
    if not (missing := sum(abs(miss_s) > tolerance_s for miss_s in misses.values())):
        outcome = "on time"
    elif len(advised) == 1:
        outcome = worst
    else:
        outcome = f"{missing} of {len(advised)} trains not on time, at worst {name}, {worst}"
    in_all = " in all" * (len(advised) > 1)
    complain(
        f"  Running time {time_s:.1f} s{in_all} against the plan's {planned_s:.1f} s: {outcome}."
    )
