"""A measured run beside the optimum of each of its sections: the figures, and their files."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

from ...problems import Problem, Trajectory
from ...problems.clock import format_clock_time
from ...problems.measurement import MeasuredRun, MeasuredSection
from .places import place_name


@dataclass(frozen=True, eq=False)
class SectionOptimum:
    """The best run of a section in the log's time for it. `note` says why there is none.

    If the log's time is below `minimum_time_s`, this is the quickest run instead.
    """

    minimum_time_s: float | None
    energy_mj: float | None = None
    marginal_mj_per_s: float = 0.0
    trajectory: Trajectory | None = None
    note: str = ""


@dataclass(frozen=True)
class SectionResult:
    """`dwell_s` is the time at rest before the departure, and its energy counts here too.

    `standing_s` is the time at rest on the way, as at signals. Times are on the log's own clock.
    """

    train: str
    from_stop: str
    to_stop: str
    from_m: float
    to_m: float
    dwell_s: float
    departure_s: float
    arrival_s: float
    departure_clock: str | None
    arrival_clock: str | None
    running_time_s: float
    running_time_uncertainty_s: float
    standing_s: float
    minimum_time_s: float | None
    slack_s: float | None
    top_speed_mps: float
    drawn_mj: float
    regenerated_mj: float
    energy_mj: float
    energy_uncertainty_mj: float
    best_known_energy_mj: float | None
    excess_energy_mj: float | None
    excess_uncertainty_mj: float | None
    note: str


def section_results(
    problem: Problem, run: MeasuredRun, optima: Sequence[SectionOptimum], has_clock_times: bool
) -> list[SectionResult]:
    found = []
    for section, optimum in zip(run.sections, optima, strict=True):
        dwell_mj = run.route.stock.auxiliary_power_w * section.dwell_s / 1e6
        energy_mj, shortest_s = section.energy_mj + dwell_mj, optimum.minimum_time_s
        excess_mj, uncertainty_mj, remark = _excess_mj(section, optimum)
        times_s = section.time_s[[0, -1]].tolist()
        clock = [format_clock_time(time_s) if has_clock_times else None for time_s in times_s]
        found.append(
            SectionResult(
                run.route.train.name,
                place_name(problem.track, section.from_m),
                place_name(problem.track, section.to_m),
                section.from_m,
                section.to_m,
                section.dwell_s,
                departure_s=times_s[0],
                arrival_s=times_s[1],
                departure_clock=clock[0],
                arrival_clock=clock[1],
                running_time_s=section.running_time_s,
                running_time_uncertainty_s=section.time_uncertainty_s,
                standing_s=section.standing_s,
                minimum_time_s=shortest_s,
                slack_s=None if shortest_s is None else section.running_time_s - shortest_s,
                top_speed_mps=float(section.speed_mps.max()),
                drawn_mj=energy_mj + section.regenerated_mj,
                regenerated_mj=section.regenerated_mj,
                energy_mj=energy_mj,
                energy_uncertainty_mj=section.uncertainty.half_width_mj,
                best_known_energy_mj=None if excess_mj is None else energy_mj - excess_mj,
                excess_energy_mj=excess_mj,
                excess_uncertainty_mj=uncertainty_mj,
                note="; ".join(filter(None, [*section.notes, remark])),
            )
        )
    return found


def _excess_mj(
    section: MeasuredSection, optimum: SectionOptimum
) -> tuple[float | None, float | None, str]:
    """What could have been saved, its uncertainty, and any remark on it."""
    early_s = (optimum.minimum_time_s or 0.0) - section.running_time_s
    if early_s > 0:
        # No run of the model is as quick, so the log itself is the best that is known.
        remark = "it was run flat out, so nothing could be saved in the same time"
        if early_s > section.time_uncertainty_s:
            remark = (
                f"it was run {early_s:.1f} s faster than the model allows, so no saving is claimed;"
                " check the speed limits and the train's effort"
            )
        return 0.0, None, remark
    if optimum.energy_mj is None:
        return None, None, optimum.note
    excess_mj = section.energy_mj - optimum.energy_mj
    timing_mj = optimum.marginal_mj_per_s * section.time_uncertainty_s
    uncertainty_mj = hypot(section.uncertainty.half_width_mj, timing_mj)
    remark = "it took less energy than the optimum, so it may have broken a limit of the model"
    return excess_mj, uncertainty_mj, remark * (excess_mj < -1.5 * uncertainty_mj)
