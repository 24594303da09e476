"""What changed between two results folders."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean, median

from ...problems import InputError
from .arrival_windows import Windows, priced_times_s, windows_in, with_windows
from .excess import misses_timetable, real_times_s, trimming_charge_mj
from .reading import StoredResults
from .rows import Row
from .store import digest

# A smaller change is numerical or timing noise, however large it is in percent.
_ENERGY_NOISE_MJ = 0.005
_CPU_NOISE_S = 0.05
_GAIN_NOISE_S = 0.05
_NOTABLE_CPU_SHARE = 0.25  # A larger change in CPU time is listed even without a threshold.


@dataclass(frozen=True)
class RepeatedRuns:
    """The repeats of one solver with one choice of options on one problem, in one scenario.

    Only valid runs enter a figure, except that runs which all failed still have a CPU time.
    """

    rows: list[Row]
    task: str

    @property
    def valid_share(self) -> float:
        return fmean(row["valid"] for row in self.rows)

    @property
    def energy_mj(self) -> float | None:
        return fmean(row["energy_mj"] for row in self._valid) if self._valid else None

    @property
    def cpu_time_s(self) -> float | None:
        rows = self._valid or self.rows
        times = [row["cpu_time_s"] for row in rows if row["cpu_time_s"] is not None]
        return median(times) if times else None

    def saved_mj(self, marginal_mj: list[float], windows: Windows, with_misses: bool) -> float:
        """What the plans save by the tolerances and by their running times, up to a constant.

        Time is priced by `marginal_mj`, except within the arrival `windows`, where it is free.
        Unless `with_misses`, a missed window or flying start is left out of the charge.
        """
        saved = []
        for row in self._valid:
            charge_mj = row["tolerance_charge_mj"]
            if charge_mj is None or not with_misses:
                charge_mj = max(trimming_charge_mj(with_windows(row, windows), marginal_mj), 0.0)
            times = priced_times_s(real_times_s(row), windows, marginal_mj)
            saved.append(charge_mj + sum(w * t for w, t in zip(marginal_mj, times, strict=True)))
        return fmean(saved)

    @property
    def has_unpriced_miss(self) -> bool:
        return any(
            misses_timetable(row) and row["tolerance_charge_mj"] is None for row in self._valid
        )

    @property
    def tolerance_gain_s(self) -> float:
        return fmean([row["tolerance_gain_s"] or 0.0 for row in self._valid] or [0.0])

    @property
    def prices(self) -> tuple[list[float], Windows] | None:
        """Each train's mean marginal energy and its arrival window, if every valid run has them."""
        values = [[train["second_worth_mj"] for train in row["trains"]] for row in self._valid]
        if not values or any(None in trains for trains in values):
            return None
        return [fmean(own) for own in zip(*values, strict=True)], windows_in(self._valid[0])

    @property
    def _valid(self) -> list[Row]:
        return [row for row in self.rows if row["valid"]]


@dataclass(frozen=True)
class Change:
    """How one run differs between the folders. `before` or `after` is None if it is new or gone."""

    row: Row
    before: RepeatedRuns | None
    after: RepeatedRuns | None
    notes: tuple[str, ...]
    regressions: tuple[str, ...] = ()


def compare(
    before: StoredResults, after: StoredResults, energy_pct: float, cpu_pct: float | None
) -> list[Change]:
    """One entry for each run of either folder."""
    remaining = dict(enumerate(_group_repeats(before)))
    later = _group_repeats(after)
    partners: dict[int, RepeatedRuns] = {}
    # Failing a match on all options, those that were set still match after a default has changed.
    for options in ("options", "set_options"):
        index = {_identity(runs.rows[0], options): number for number, runs in remaining.items()}
        for number, runs in enumerate(later):
            if number not in partners and (key := _identity(runs.rows[0], options)) in index:
                partners[number] = remaining.pop(index.pop(key))
    if not partners:
        folders = f"{before.store.folder} and {after.store.folder}"
        cause = "no problem, solver and options match"
        if any(row["conditions"] for row in (*before.rows, *after.rows)):
            cause += " in the same conditions and scenario"
        raise InputError(f"{folders} have no run in common: {cause}")
    changes = [
        _change(partners[number], runs, energy_pct, cpu_pct)
        if number in partners
        else Change(runs.rows[0], None, runs, ("new",))
        for number, runs in enumerate(later)
    ]
    return changes + [Change(runs.rows[0], runs, None, ("gone",)) for runs in remaining.values()]


def _group_repeats(results: StoredResults) -> list[RepeatedRuns]:
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row, key in zip(results.rows, results.tasks(), strict=True):
        groups[_identity(row, "options"), key].append(row)
    return [RepeatedRuns(rows, key) for (_, key), rows in groups.items()]


def _identity(row: Row, options: str) -> str:
    return digest([row["problem"], row["solver"], row[options], row["conditions"], row["scenario"]])


def _change(
    before: RepeatedRuns, after: RepeatedRuns, energy_pct: float, cpu_pct: float | None
) -> Change:
    same_problem = before.task == after.task
    changed = (
        "the problem or its conditions have" if after.rows[0]["conditions"] else "the problem has"
    )
    notes, regressions = [] if same_problem else [f"{changed} changed"], []
    was, now = _state(before), _state(after)
    if after.valid_share < before.valid_share or (now == "error" and was != "error"):
        regressions.append(f"{was} → {now}")
    elif was != now:
        notes.append(f"{was} → {now}")
    if before.energy_mj is not None and after.energy_mj is not None:
        more_mj = after.energy_mj - before.energy_mj
        # Energy that is saved by arriving late or by the tolerances makes no plan better.
        # A miss that only one folder has priced would make a plan differ from itself.
        priced = not (before.has_unpriced_miss or after.has_unpriced_miss)
        if same_problem and (prices := before.prices or after.prices):
            more_mj += after.saved_mj(*prices, priced) - before.saved_mj(*prices, priced)
        if abs(more_mj) > _ENERGY_NOISE_MJ:
            too_much = more_mj > abs(before.energy_mj) * energy_pct / 100
            (regressions if too_much else notes).append(f"energy {more_mj:+.3f} MJ")
            if not priced:
                notes.append("not charged for a missed window or flying start")
    if (gain_s := after.tolerance_gain_s - before.tolerance_gain_s) > _GAIN_NOISE_S:
        notes.append(f"gains {gain_s:.2f} s more by the tolerances")
    if before.cpu_time_s is not None and after.cpu_time_s is not None:
        more_s = after.cpu_time_s - before.cpu_time_s
        share = more_s / max(before.cpu_time_s, 1e-3)
        if more_s > _CPU_NOISE_S and cpu_pct is not None and share > cpu_pct / 100:
            regressions.append(f"CPU {share:+.0%}")
        elif abs(more_s) > _CPU_NOISE_S and abs(share) > _NOTABLE_CPU_SHARE:
            notes.append(f"CPU {share:+.0%}")
    return Change(after.rows[0], before, after, tuple(notes), tuple(regressions))


def _state(runs: RepeatedRuns) -> str:
    """The share of valid repeats or, where that is all or none, the first one's outcome."""
    if 0 < runs.valid_share < 1:
        return f"{runs.valid_share:.0%} valid"
    row = runs.rows[0]
    return "valid" if row["valid"] else "invalid" if row["status"] == "solved" else row["status"]
