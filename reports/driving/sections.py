"""Time and energy on each section of a run, from one halt of the timetable to the next."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...problems import InfeasibleError, Problem, Route, Trajectory
from ...problems.base import Array
from ...problems.physics.running_time import timed_flat_out
from .places import arrival_sample, departure_sample, halts_reached_m, place_name


@dataclass(frozen=True)
class SectionRun:
    """`dwell_s` is all the time at rest before the departure, and its energy counts here too.

    So the times and the energies of a train's sections add up to those of its run. The slack is
    the running time less that of the flat-out run.
    """

    train: str
    from_stop: str
    to_stop: str
    from_m: float
    to_m: float
    dwell_s: float
    departure_s: float
    arrival_s: float
    running_time_s: float
    minimum_time_s: float | None
    slack_s: float | None
    top_speed_mps: float
    drawn_mj: float
    regenerated_mj: float
    energy_mj: float


def section_runs(problem: Problem, route: Route, run: Trajectory) -> list[SectionRun]:
    halts = halts_reached_m(route.scheduled_halts_m, run)
    least_s: Sequence[float | None] = [None] * (len(halts) - 1)
    with suppress(InfeasibleError):
        fastest = timed_flat_out(route)
        least_s = np.diff(np.interp(halts, fastest.position_m, fastest.moving_time_s)).tolist()
    net_mj, regenerated_mj = _step_energies_mj(route, run)
    arrivals = [0, *(arrival_sample(run, halt) for halt in halts[1:-1]), len(run.time_s) - 1]
    found = []
    for (start_m, end_m), (came, ends), least in zip(
        pairwise(halts), pairwise(arrivals), least_s, strict=True
    ):
        left = departure_sample(run, start_m)
        came_s, left_s, ends_s = run.time_s[[came, left, ends]].tolist()
        net, regenerated = float(net_mj[came:ends].sum()), float(regenerated_mj[came:ends].sum())
        # A train that stalled has not covered the section, so it has no slack there.
        arrives = end_m - run.position_m[ends] <= problem.tolerances.stop_short_m
        found.append(
            SectionRun(
                route.train.name,
                place_name(problem.track, start_m),
                place_name(problem.track, end_m),
                start_m,
                end_m,
                dwell_s=left_s - came_s,
                departure_s=left_s,
                arrival_s=ends_s,
                running_time_s=ends_s - left_s,
                minimum_time_s=least,
                slack_s=ends_s - left_s - least if least is not None and arrives else None,
                top_speed_mps=float(run.speed_mps[left : ends + 1].max()),
                drawn_mj=net + regenerated,
                regenerated_mj=regenerated,
                energy_mj=net,
            )
        )
    return found


def _step_energies_mj(route: Route, run: Trajectory) -> tuple[Array, Array]:
    """From each sample to the next: the referee's net energy, and the energy regenerated."""
    assert run.energy_mj is not None
    net, length = np.diff(run.energy_mj), np.diff(run.position_m)
    auxiliary = route.stock.auxiliary_power_w * np.diff(run.time_s) / 1e6
    regenerated = np.maximum(auxiliary - net, 0.0)
    # Where the force changes sign within a step, its net energy hides a triangle of each kind.
    per_metre = route.stock.energy_per_metre_j(run.force_n, run.speed_mps) / 1e6
    low, high = np.sort([per_metre[:-1], per_metre[1:]], axis=0)
    turns = (low < 0) & (high > 0)
    regenerated[turns] += (length * np.minimum(low**2, high**2) / 2)[turns] / (high - low)[turns]
    return net, regenerated * (route.stock.max_regenerative_n > 0)
