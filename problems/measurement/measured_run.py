"""A real train's run, section by section, as its log shows it."""

from dataclasses import dataclass, replace

import numpy as np

from ..base import Array
from ..route import Route
from .gaps import filled, gaps_of, unseen_s
from .recording import Recorder, Recording, cleaned, movements_of
from .section_fit import SectionFit
from .stops import LoggedSection, sections_of
from .uncertainty import Uncertainty, uncertainties

# A section's length may differ from what its log shows by these metres and this share, by chance.
_LENGTH_DOUBT_M, _LENGTH_DOUBT_SHARE = 3.0, 0.002
# A wheel is seldom out by more than this share.
_USUAL_WHEEL_ERROR = 0.03


@dataclass(frozen=True, eq=False)
class MeasuredSection:
    """The fitted run from one halt to the next. Its energies leave out the `dwell_s` before it.

    It begins and ends at the minimum speed, as the model's runs do. `standing_s` is the time at
    rest on the way. `logged_m` and `logged_mps` are the log's own samples, scaled to the distance.
    """

    from_m: float
    to_m: float
    time_s: Array
    position_m: Array
    speed_mps: Array
    logged_m: Array
    logged_mps: Array
    dwell_s: float
    standing_s: float
    energy_mj: float
    regenerated_mj: float
    uncertainty: Uncertainty
    time_uncertainty_s: float
    notes: list[str]

    @property
    def running_time_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])


@dataclass(frozen=True, eq=False)
class MeasuredRun:
    """`wheel_error` is the share by which the log's speeds are too high."""

    route: Route
    recorder: Recorder
    wheel_error: float
    sections: list[MeasuredSection]

    @property
    def running_time_s(self) -> float:
        return float(self.sections[-1].time_s[-1] - self.sections[0].time_s[0])

    @property
    def energy_mj(self) -> float:
        """From the first departure to the last arrival, with auxiliary power."""
        dwells_s = sum(section.dwell_s for section in self.sections)
        dwells_mj = self.route.stock.auxiliary_power_w * dwells_s / 1e6
        return sum(section.energy_mj for section in self.sections) + dwells_mj

    @property
    def description(self) -> str:
        """A sentence on what was found of the recorder."""
        side, faults = "high" if self.wheel_error > 0 else "low", self.recorder.faults
        text = f"its speeds have a noise of {self.recorder.noise_mps:.2f} m/s, and read "
        text += f"{100 * abs(self.wheel_error):.1f} % {side} against the distances between stops"
        return text + f"; {faults} with impossible jumps are left out" * bool(faults)


def measure(route: Route, recording: Recording) -> MeasuredRun:
    """Fit the log of one whole run of a train.

    Raises:
        InputError: If the log is not of such a run. The message continues "the log ...".
    """
    start_s = float(recording.time_s[0])
    recording, recorder = cleaned(replace(recording, time_s=recording.time_s - start_s))
    logged = sections_of(route, movements_of(route, recording, recorder), recorder)
    fits = [SectionFit.of(route, section, recorder.noise_mps) for section in logged]
    scales = [fit.scale for fit in fits if not _gaps(fit.section, recorder)]
    usual = np.clip(
        np.median([f.scale for f in fits]), 1 - _USUAL_WHEEL_ERROR, 1 + _USUAL_WHEEL_ERROR
    )
    scale = float(np.median(scales or usual))
    sections: list[MeasuredSection] = []
    for fitted, own in zip(fits, logged, strict=True):
        arrived_s = float(sections[-1].time_s[-1]) if sections else None
        fitted = _with_gap_filled(fitted, recorder, scale)
        sections.append(_section(fitted, own, recorder, start_s, arrived_s, scale))
    return MeasuredRun(route, recorder, 1 / scale - 1, sections)


def _gaps(section: LoggedSection, recorder: Recorder) -> list[tuple[float, int, int]]:
    """The length of each gap in s, with the index of its movement and of the sample before it."""
    return [
        (float(unseen_s(movement)[row]), number, row)
        for number, movement in enumerate(section.movements)
        for row in gaps_of(movement, recorder)
    ]


def _with_gap_filled(fitted: SectionFit, recorder: Recorder, scale: float) -> SectionFit:
    """If a section is not as long as the wheel's usual scale says, its longest gap hides why."""
    section, length_m = fitted.section, fitted.section.to_m - fitted.section.from_m
    missing_m, gaps = length_m / scale - length_m / fitted.scale, _gaps(section, recorder)
    if not gaps or abs(missing_m) <= _LENGTH_DOUBT_M + _LENGTH_DOUBT_SHARE * length_m:
        return fitted
    (_, number, row), movements = max(gaps), list(section.movements)
    ends_s = movements[number].time_s[row : row + 2]
    # At the usual scale, the gap begins so far after the one halt and ends so far before the other.
    halts_m = np.array([section.from_m, section.to_m])
    ends_m = np.interp(ends_s, fitted.fits[number].time_s, fitted.positions_m[number])
    ends_m = halts_m + (ends_m - halts_m) * scale / fitted.scale
    if ends_m[1] - ends_m[0] < _LENGTH_DOUBT_M:
        return fitted
    movements[number] = filled(fitted.route, movements[number], row, ends_m, scale)
    return SectionFit.of(fitted.route, replace(section, movements=movements), recorder.noise_mps)


def _section(
    fitted: SectionFit,
    logged: LoggedSection,
    recorder: Recorder,
    start_s: float,
    arrived_s: float | None,
    usual_scale: float,
) -> MeasuredSection:
    time_s, position_m, speed_mps, _, energy_j = fitted.points
    samples = [movement[movement.speed_mps > 0] for movement in logged.movements]
    moving_s = sum(fit.time_s[-1] - fit.time_s[0] for fit in fitted.fits)
    standing_s = max(fitted.running_time_s - float(moving_s), 0.0)
    return MeasuredSection(
        logged.from_m,
        logged.to_m,
        start_s + time_s,
        position_m,
        speed_mps,
        np.interp(np.concatenate([each.time_s for each in samples]), time_s, position_m),
        fitted.scale * np.concatenate([each.speed_mps for each in samples]),
        0.0 if arrived_s is None else max(start_s + float(time_s[0]) - arrived_s, 0.0),
        standing_s,
        fitted.energy_j / 1e6,
        float(np.maximum(-energy_j, 0).sum()) / 1e6,
        *uncertainties(fitted, logged, recorder, usual_scale),
        _notes(fitted, standing_s, _gaps(logged, recorder), fitted.scale / usual_scale - 1),
    )


def _notes(
    fitted: SectionFit, standing_s: float, gaps: list[tuple[float, int, int]], stretch: float
) -> list[str]:
    section = fitted.section
    passed = [f"{h:.0f} m" for h in fitted.route.halts_m if section.from_m < h < section.to_m]
    stands = [f"{position_m[-1]:.0f} m" for position_m in fitted.positions_m[:-1]]
    notes = {
        f"the train did not stop at {', '.join(passed)}": passed,
        f"the train stood for {standing_s:.0f} s on the way, at {', '.join(stands)}": stands,
        f"the log lacks {sum(gap[0] for gap in gaps):.0f} s of the run": gaps,
        f"its length differs by {100 * abs(stretch):.0f} % from what the other sections suggest, "
        "so check where its stops are": abs(stretch) > _USUAL_WHEEL_ERROR,
    }
    return [note for note, applies in notes.items() if applies]
