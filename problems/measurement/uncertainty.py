"""How far the energy and the time of a fitted section may be from the truth, 95 times in 100.

The factors here were set so that the intervals hold the truth on simulated logs of many drivers.
"""

from collections.abc import Iterable
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from .gaps import gaps_of
from .recording import Recorder, Recording
from .section_fit import SectionFit
from .stops import LoggedSection

# The fitted run is logged and fitted again this often. The factor is Student's t for that number.
_TRIALS, _STUDENT_T = 8, 2.3
# Under a light force, the speed may swing unseen by this many times the noise in each second.
_SWINGS_PER_S = 0.15
# In a gap, the speed may swing by this much for each second, and by twice that in a long one.
_GAP_SWING_MPS2, _LONG_GAP_S = 0.04, 25.0
# A driver stops within this distance of the mark, and so the scale of the speeds is not exact.
_STOPPING_M = 2.0
# A start or a stop may be out by this share of a step of the log, and by this share of a gap.
_STEP_SHARE, _GAP_SHARE = 0.15, 0.25


class Uncertainty(NamedTuple):
    """The half-width of an interval of energy, in two parts.

    The errors of `random_mj` are independent between sections. Those of `common_mj` come from the
    fit and the driver's habits, and so add up.
    """

    random_mj: float
    common_mj: float

    @property
    def half_width_mj(self) -> float:
        return hypot(*self)


def summed(uncertainties: Iterable[Uncertainty]) -> Uncertainty:
    """The uncertainty of the sum of some energies."""
    random_mj, common_mj = zip(*uncertainties, strict=True)
    return Uncertainty(hypot(*random_mj), sum(common_mj))


def uncertainties(
    fitted: SectionFit, logged: LoggedSection, recorder: Recorder, usual_scale: float
) -> tuple[Uncertainty, float]:
    """Those of a section's energy and of its running time. `logged` has its gaps as they were."""
    errors_j, errors_s = _trial_errors(fitted, recorder.noise_mps)
    stock = fitted.route.stock
    # Speeding up by 1 m/s and braking again wastes this much for each m/s of the train's speed.
    returned = stock.regenerative_efficiency if stock.max_regenerative_n else 0.0
    waste_j = stock.inertia_kg * (1 / stock.traction_efficiency - returned)
    hidden_j = waste_j * _SWINGS_PER_S * recorder.noise_mps * sqrt(recorder.step_s) * fitted.light_m
    swings, gaps_s = _in_gaps(fitted, logged, recorder)
    gaps_j, length_m = waste_j * swings, logged.to_m - logged.from_m
    # Energy grows with the square of the scale, whose doubt shows in how far it is from the usual.
    scale_j = 2 * fitted.energy_j * hypot(_STOPPING_M / length_m, fitted.scale / usual_scale - 1)
    random_j = hypot(_STUDENT_T * sqrt(np.mean(errors_j**2)), gaps_j, scale_j)
    common_j = hypot(hidden_j, errors_j.mean())
    time_s = hypot(_STUDENT_T * sqrt(np.mean(errors_s**2)), _STEP_SHARE * recorder.step_s, gaps_s)
    return Uncertainty(random_j / 1e6, common_j / 1e6), time_s


def _in_gaps(fitted: SectionFit, logged: LoggedSection, recorder: Recorder) -> tuple[float, float]:
    """The swings of E = v²/2 that the gaps may hide, and the doubt that they put on the time."""
    kinetic = time_s = 0.0
    for movement, fit in zip(logged.movements, fitted.fits, strict=True):
        for row in gaps_of(movement, recorder):
            start_s, end_s = movement.time_s[row : row + 2].clip(fit.time_s[0], fit.time_s[-1])
            gap_s = end_s - start_s
            top_mps = np.interp(np.linspace(start_s, end_s), fit.time_s, fit.speed_mps).max()
            kinetic += top_mps * min(_GAP_SWING_MPS2 * gap_s * (1 + gap_s / _LONG_GAP_S), top_mps)
            time_s += 0.0 if movement.speed_mps[row : row + 2].all() else _GAP_SHARE * gap_s
    return kinetic, time_s


def _trial_errors(fitted: SectionFit, noise_mps: float) -> np.ndarray:
    """What the fit gets wrong in energy and in time, if the fitted run is taken as the truth."""
    random, errors = np.random.default_rng(round(fitted.section.to_m)), []
    for _ in range(_TRIALS):
        movements = []
        for movement, fit in zip(fitted.section.movements, fitted.fits, strict=True):
            speed = np.interp(movement.time_s, fit.time_s, fit.speed_mps) / fitted.scale
            speed = np.maximum(speed + random.normal(0, noise_mps, len(speed)), noise_mps)
            movements.append(Recording(movement.time_s, speed * (movement.speed_mps > 0)))
        trial = fitted.refitted(movements, noise_mps)
        errors.append(
            (trial.energy_j - fitted.energy_j, trial.running_time_s - fitted.running_time_s)
        )
    return np.transpose(errors)
