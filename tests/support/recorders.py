"""Ordinary drivers and their recorders, simulated without the code that fits a log."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from railbench.benchmark import referee
from railbench.benchmark.records import FOLDER, plan_file
from railbench.problems import load_problem, read_controls

STEP_S = 0.1


@dataclass(frozen=True)
class TrueRun:
    """A run at many times. `energy_mj` counts from its start."""

    time_s: np.ndarray
    position_m: np.ndarray
    speed_mps: np.ndarray
    energy_mj: np.ndarray


@cache
def record_runs(name):
    """The referee's verdict on the record of a standard problem."""
    return referee(load_problem(name), read_controls(plan_file(FOLDER, name)))


def refereed_run(trajectory) -> TrueRun:
    """The referee's run, with a speed of 0 while the train stands."""
    time = np.append(
        np.arange(trajectory.time_s[0], trajectory.time_s[-1], 0.02), trajectory.time_s[-1]
    )
    _, speed, position = exact_log(trajectory, time)
    return TrueRun(time, position, speed, np.interp(time, trajectory.time_s, trajectory.energy_mj))


def exact_log(trajectory, time=None):
    """Times, speeds and positions of the referee's run, by default at 1 Hz and at its arrival."""
    own_s = trajectory.time_s
    if time is None:
        time = np.append(np.arange(own_s[0], own_s[-1] - 1e-5), own_s[-1])
    step = np.clip(np.searchsorted(own_s, time, side="right") - 1, 0, len(own_s) - 2)
    duration, length = np.diff(own_s)[step], np.diff(trajectory.position_m)[step]
    share = (time - own_s[step]) / np.maximum(duration, 1e-12)
    first, last = trajectory.speed_mps[step], trajectory.speed_mps[step + 1]
    speed = np.where((length > 0) | (duration < 1e-6), first + (last - first) * share, 0)
    covered = length * share * (2 * first + (last - first) * share) / (first + last)
    position = np.maximum.accumulate(trajectory.position_m[step] + covered)
    return time.round(6), speed.round(6), position.round(4)


def driven_run(route, style, seed, signals_m=(), dwell_s=30.0) -> TrueRun:
    """A person drives from rest to rest, and the force follows the handle with a lag.

    The `style` "notches" pulls and coasts in turn about a speed. "restless" chases a wish that
    keeps changing, with traction and brake, and "hunting" swings about it every few seconds.
    """
    random, stock, envelope = np.random.default_rng(seed), route.stock, route.envelope
    rolling, linear, _ = stock.resistance_n
    inertia, rows = stock.inertia_kg, []
    time, position, energy = 0.0, route.origin_m, 0.0
    drops_m, drops_mps = route.edges_m[1:-1], route.limit_mps[1:]
    for halt_m in np.union1d(route.halts_m[1:], signals_m):
        speed = force = wish = handle = 0.0
        pace, braking, notch = random.uniform([0.7, 0.45, 0.6], [0.95, 0.7, 1.0])
        braking = min(braking, 0.6 * envelope.braking_limit_n(10.0) / inertia)
        period_s, halt_m = random.uniform(8, 20), halt_m + random.normal(0, 0.5)
        while True:
            rows.append((time, position, speed, energy / 1e6))
            section, left_m = route.section_at(position), max(halt_m - position, 1e-3)
            resistance = rolling + route.line_force_n[section] + linear * speed
            resistance += route.drag[section] * speed**2
            ahead = (drops_mps**2 + 0.6 * (drops_m - position))[drops_m > position]
            aim = pace * min(route.limit_mps[section], np.sqrt(ahead.min(initial=np.inf)))
            lowest, highest = envelope.force_range_n(resistance, max(speed, 0.01))
            wish += -wish * STEP_S / 10 + 0.4 * np.sqrt(STEP_S) * random.normal()
            if speed**2 > 2 * braking * left_m or (
                handle < 0 and speed**2 > braking * left_m and left_m < 150
            ):
                handle, demand = -1.0, resistance - inertia * speed**2 / (2 * left_m)
            elif style == "notches":
                handle = notch if speed < aim - 1.5 else 0.0 if speed > aim else max(handle, 0.0)
                demand = handle * highest if speed < aim + 1 else -0.3 * inertia
            else:
                swing = 0.2 * np.sin(2 * np.pi * time / period_s) + 0.15 * (aim - speed)
                handle, demand = (
                    0.0,
                    inertia * (swing if style == "hunting" else 0.25 * (aim + wish - speed)),
                )
                demand += max(resistance, 0.0)
            force += (min(max(demand, lowest), highest) - force) * STEP_S / 0.6
            reached = max(speed + (force - resistance) / inertia * STEP_S, 0.0)
            mean = (speed + reached) / 2
            energy += envelope.energy_per_metre_j(force, max(mean, 1e-6)) * mean * STEP_S
            energy += stock.auxiliary_power_w * STEP_S
            time, position, speed = time + STEP_S, position + mean * STEP_S, reached
            if left_m < 5 and speed < 0.05:
                break
        rows.append((time, position, 0.0, energy / 1e6))
        time, energy = time + dwell_s, energy + stock.auxiliary_power_w * dwell_s
    return TrueRun(*np.transpose(rows))


def recorded(
    run, seed, step_s=1.0, noise_kmh=0.5, whole_kmh=1.0, wheel=0.99, jitter=0.0, gaps_s=()
):
    """Times and speeds as a recorder gives them, from 10 s before the run to 10 s after it."""
    random = np.random.default_rng(seed)
    time = np.arange(run.time_s[0] - 10 - random.uniform(0, step_s), run.time_s[-1] + 10, step_s)
    time += step_s * random.uniform(-jitter, jitter, len(time))
    for gap_s in gaps_s:
        start_s = random.uniform(run.time_s[0], run.time_s[-1] - gap_s)
        time = time[(time < start_s) | (time > start_s + gap_s)]
    true_kmh = 3.6 * np.interp(time, run.time_s, run.speed_mps, left=0, right=0)
    kmh = wheel * true_kmh + noise_kmh * random.normal(size=len(time)) * (true_kmh > 0)
    return time, np.maximum(whole_kmh * np.round(kmh / whole_kmh), 0) / 3.6
