"""The run on one section that explains its log and has its length, and the energy of that run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..base import Array
from ..fitting import Fit, SpeedLog, distance_m, fit_force
from ..physics.stretches import Stretches
from ..route import Route
from .recording import Recording
from .stops import LoggedSection

# Each fit gives the next one a better scale for the speeds, and better places for the gradients.
_FITS = 2
# Noise makes one fit take some chance patterns for changes of force. The run is therefore the mean
# of fits that take the noise to be these multiples of its estimate.
_NOISE_FACTORS = (1.0, 0.85, 1.15, 1.35)
# A force between these, per kg, is light: it may change its sign without that showing in the noise.
_LIGHT_MPS2 = (0.01, 0.15)
# A driver who uses a light force for these shares of the way, or more, changes it often. A pattern
# in the log is then less likely to be chance, so the noise counts for down to this factor.
_RESTLESS_SHARES, _RESTLESS_FACTOR = (0.3, 0.45), 0.85


@dataclass(frozen=True, eq=False)
class SectionFit:
    """`fits` has one for each movement. The log's speeds times `scale` are the true speeds."""

    route: Route
    section: LoggedSection
    fits: list[Fit]
    scale: float

    @classmethod
    def of(cls, route: Route, section: LoggedSection, noise_mps: float) -> Self:
        raw = [Fit(each.time_s, each.speed_mps, 0 * each.time_s) for each in section.movements]
        fitted = cls(route, section, raw, 1.0)._to_length()
        for _ in range(_FITS):
            fitted = fitted.refitted(section.movements, noise_mps)
        light_share = fitted.light_m / (section.to_m - section.from_m)
        noise_mps *= float(np.interp(light_share, _RESTLESS_SHARES, [1.0, _RESTLESS_FACTOR]))
        several = [fitted.refitted(section.movements, f * noise_mps) for f in _NOISE_FACTORS]
        fits = [_mean(each) for each in zip(*(one.fits for one in several), strict=True)]
        scale = float(np.mean([one.scale for one in several]))
        return replace(fitted, fits=fits, scale=scale)._to_length()

    def refitted(self, movements: list[Recording], noise_mps: float) -> Self:
        """A fit of these samples, for which this run says where the train is at each time."""
        fits = []
        for movement, fit, position_m in zip(movements, self.fits, self.positions_m, strict=True):
            is_straight = np.zeros(len(movement.time_s) - 1, bool)
            log = SpeedLog.of(
                movement.time_s, self.scale * movement.speed_mps, noise_mps, is_straight
            )
            fit = fit_force(self.route, log, fit.time_s, position_m, fit.speed_mps)
            fits.append(_above(fit, self.route.minimum_speed_mps))
        return replace(self, fits=fits)._to_length()

    def _to_length(self) -> Self:
        factor = (self.section.to_m - self.section.from_m) / (
            self.positions_m[-1][-1] - self.section.from_m
        )
        fits = [Fit(f.time_s, factor * f.speed_mps, factor * f.coasting_mps) for f in self.fits]
        return replace(self, fits=fits, scale=float(self.scale * factor))

    @cached_property
    def positions_m(self) -> list[Array]:
        found = [np.array([self.section.from_m])]
        for fit in self.fits:
            found.append(found[-1][-1] + distance_m(fit.time_s, fit.speed_mps))
        return found[1:]

    @cached_property
    def points(self) -> Array:
        """The rows are the time, position and speed, and the force and net energy since the last.

        The energy is without auxiliary power.
        """
        columns = []
        for fit, position_m in zip(self.fits, self.positions_m, strict=True):
            force_n = np.diff(fit.speed_mps - fit.coasting_mps) / np.diff(fit.time_s)
            force_n *= self.route.stock.inertia_kg
            line = Stretches.between(self.route, position_m)
            per_metre_j = line.energy_per_metre_j(
                force_n, (fit.speed_mps[1:] + fit.speed_mps[:-1]) / 2
            )
            steps = np.pad([force_n, per_metre_j * np.diff(position_m)], [(0, 0), (1, 0)])
            columns.append(np.vstack([fit.time_s, position_m, fit.speed_mps, steps]))
        return np.hstack(columns)

    @property
    def light_m(self) -> float:
        """The distance that is run under a light force, which coasting is not."""
        force_mps2 = abs(self.points[3, 1:]) / self.route.stock.inertia_kg
        return float(np.diff(self.points[1])[np.digitize(force_mps2, _LIGHT_MPS2) == 1].sum())

    @property
    def running_time_s(self) -> float:
        return float(self.fits[-1].time_s[-1] - self.fits[0].time_s[0])

    @property
    def energy_j(self) -> float:
        """From the departure to the arrival, with auxiliary power."""
        return float(
            self.points[4].sum() + self.route.stock.auxiliary_power_w * self.running_time_s
        )


def _mean(fits: Sequence[Fit]) -> Fit:
    """The mean of some runs, at the times of the first."""
    time_s = fits[0].time_s
    speed = np.mean([np.interp(time_s, fit.time_s, fit.speed_mps) for fit in fits], axis=0)
    forced = [np.interp(time_s, fit.time_s, fit.speed_mps - fit.coasting_mps) for fit in fits]
    return Fit(time_s, speed, speed - np.mean(forced, axis=0))


def _above(fit: Fit, floor_mps: float) -> Fit:
    """A run that begins and ends no slower than the model's, so that their times compare."""
    columns = np.array([fit.time_s, fit.speed_mps, fit.coasting_mps])
    for end, inner in ((0, 1), (-1, -2)):
        slow, fast = fit.speed_mps[[end, inner]]
        if slow < floor_mps < fast:
            columns[:, end] += (
                (columns[:, inner] - columns[:, end]) * (floor_mps - slow) / (fast - slow)
            )
    return Fit(*columns)
