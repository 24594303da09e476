"""Cuts a log into the fewest phases that explain it, each with one way of driving."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base import Array
from ..physics.stretches import Stretches

# What a phase costs, in squared standard deviations of misfit. Its start has to be found, which
# costs the first amount, and so has its force unless the way of driving settles that.
PHASE_COST, _FORCE_COST = 9.0, 5.0
# The search keeps this many samples at which the present phase may have begun. The newest half
# always stay, as a change takes some samples to show.
_CANDIDATES = 48
# Rows of `Regimes`
COASTING, FULL_TRACTION, FULL_BRAKING, REGENERATING = 0, 2, 3, 4


@dataclass(frozen=True, eq=False)
class Regimes:
    """The ways of driving, each as a row with the speed that it gains up to each time of a grid.

    In a phase, the speed is a constant, plus a row of `gain_mps`, plus any multiple of the same row
    of `free`. That row is 0 where the way of driving settles the force.
    """

    gain_mps: Array
    free: Array

    @classmethod
    def along(cls, line: Stretches, time_s: Array, speed_mps: Array) -> Self:
        """For a train that has about these speeds on the stretches between these times."""
        resistance, lowest, highest = line.forces_n(speed_mps)
        regenerative = np.maximum(-line.regenerative_limit_n(speed_mps), lowest)
        none, steady = np.zeros(len(speed_mps)), np.full(len(speed_mps), line.envelope.inertia_kg)
        forces = [
            (none, none),  # Coasting
            (resistance, none),  # Holding the speed
            (highest, none),  # Full traction
            (lowest, none),  # Full braking
            (regenerative, none),  # The full regenerative brake alone
            (none, steady),  # A constant force
            (resistance, steady),  # A constant acceleration
            (none, highest),  # A constant share of the full traction
        ]
        known, free = np.swapaxes(forces, 0, 1)
        gains = np.array([known - resistance, free]) * np.diff(time_s) / line.envelope.inertia_kg
        return cls(*np.pad(gains.cumsum(axis=-1), [(0, 0), (0, 0), (1, 0)]))

    def __getitem__(self, nodes: np.ndarray) -> "Regimes":
        return Regimes(self.gain_mps[:, nodes], self.free[:, nodes])

    @property
    def is_free(self) -> np.ndarray:
        return np.count_nonzero(self.free, axis=1) > 0


@dataclass(frozen=True)
class FittedPhase:
    """The samples from `first` to `last`, and the curve that fits them best."""

    first: int
    last: int
    regime: int
    constant_mps: float
    multiple: float

    def speed_mps(self, regimes: Regimes, nodes: np.ndarray | slice | int) -> Array:
        gain, free = regimes.gain_mps[self.regime, nodes], regimes.free[self.regime, nodes]
        return self.constant_mps + gain + self.multiple * free


def find_phases(
    regimes: Regimes, speed_mps: Array, weight: Array, must_start: np.ndarray
) -> list[FittedPhase]:
    """The phases with the least sum of squared misfit and cost, by dynamic programming.

    Args:
        regimes: The ways of driving, at the times of the samples.
        speed_mps: The samples.
        weight: For each sample, one over the variance of its error.
        must_start: For each sample, whether a phase has to begin with it.
    """
    values, free = speed_mps - regimes.gain_mps, regimes.free
    # Of ways of driving that fit equally well, the first is taken.
    cost = (PHASE_COST + _FORCE_COST * regimes.is_free + 0.01 * np.arange(len(free)))[:, None]
    starts, before = np.zeros(_CANDIDATES, int), np.full(_CANDIDATES, np.inf)
    sums, total = np.zeros((6, len(free), _CANDIDATES)), np.zeros((1, _CANDIDATES))
    least, endings = 0.0, []
    for k, own in enumerate(weight.tolist()):
        if must_start[k]:
            before[:] = np.inf
        is_new = (starts > k - _CANDIDATES // 2) & (before < np.inf)
        slot = int(np.where(is_new, -np.inf, total.min(axis=0)).argmax())
        starts[slot], before[slot], sums[:, :, slot] = k, least, 0.0
        # Values count from each candidate's own start, which keeps the digits of an exact log.
        y, x = values[:, k, None] - values[:, starts], free[:, k, None] - free[:, starts]
        sums[0] += own
        sums[1:] += own * np.array([x, y, x * x, x * y, y * y])
        count, sum_x, sum_y, sum_xx, sum_xy, sum_yy = sums
        mean_x, mean_y = sum_x / count, sum_y / count
        covariance = sum_xy - sum_x * mean_y
        slope = covariance / np.maximum(sum_xx - sum_x * mean_x, 1e-12)
        total = sum_yy - sum_y * mean_y - slope * covariance + cost + before
        best = regime, slot = divmod(int(total.argmin()), _CANDIDATES)
        least, first = total[best], int(starts[slot])
        constant = values[regime, first] + mean_y[best]
        constant -= slope[best] * (free[regime, first] + mean_x[best])
        endings.append((first, k, regime, constant, slope[best]))
    phases = [FittedPhase(*endings[-1])]
    while phases[-1].first:
        phases.append(FittedPhase(*endings[phases[-1].first - 1]))
    return phases[::-1]
