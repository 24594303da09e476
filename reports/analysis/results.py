"""The result of one solver variant on one problem, combined over its repeats."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from statistics import median
from typing import Any, Self

from ...problems import Trajectory
from ..data import Run
from ..document.palette import Look
from .selection import grouped

APPROACHES = ("greedy", "simultaneous")
# Keys of a result row
CPU, VIOLATION = "cpu_time_s", "end_time_violation_s"
ENERGY = "energy_mj"
EXCESS, CHARGED_ENERGY = "excess_energy_mj", "charged_energy_mj"
BEST_KNOWN = "best_known_energy_mj"


def number(row: Mapping[str, Any], key: str) -> float | None:
    """A plan whose use of the tolerances has no price is charged nothing for it."""
    value = row.get(key)
    if value is None and key == CHARGED_ENERGY:
        value = row.get("energy_mj")
    return float(value) if isinstance(value, int | float) and isfinite(value) else None


def percent_of_energy(part_mj: float, energy_mj: float) -> float:
    """A share of this energy in %, or of 1 MJ if the energy is nearer to zero than that."""
    return 100 * part_mj / max(abs(energy_mj), 1.0)


def excess_pct(run: Run) -> float | None:
    """Unlike the row's own percentage, this exists where the best known energy is 0 or less."""
    excess_mj, best_mj = number(run.row, EXCESS), number(run.row, BEST_KNOWN)
    return None if excess_mj is None or best_mj is None else percent_of_energy(excess_mj, best_mj)


def violation_kinds(row: Mapping[str, Any]) -> dict[str, str]:
    """The rules that a run breaks, such as "late", each with the first sentence about it.

    The referee names the rule before a colon.
    """
    kinds = grouped(row.get("violations") or (), lambda sentence: sentence.partition(":")[0])
    return {kind: sentences[0] for kind, sentences in kinds.items()}


@dataclass(frozen=True)
class Variant:
    """A solver with one choice of options. `set_options` are those that the suite set."""

    solver: str
    options_json: str
    set_options: Mapping[str, Any] = field(compare=False)
    look: Look = field(compare=False)

    @classmethod
    def of(cls, row: Mapping[str, Any], look: Look) -> Self:
        options = json.dumps(row.get("options") or {}, sort_keys=True, default=str)
        return cls(row["solver"], options, row.get("set_options") or {}, look)

    @cached_property
    def settings(self) -> str:
        return settings_text(self.set_options)

    @property
    def label(self) -> str:
        return f"{self.solver} ({self.settings})" if self.settings else self.solver

    @property
    def family(self) -> str:
        """Variants of one solver belong together, but its published formulation stands apart."""
        published = self.set_options.get("formulation") == "published"
        return f"{self.solver}, published" if published else self.solver

    @property
    def approach(self) -> str | None:
        prefix, dash, _ = self.solver.partition("-")
        return prefix if dash and prefix in APPROACHES else None

    @property
    def method(self) -> str:
        return self.solver.partition("-")[2] if self.approach else self.solver


def settings_text(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in options.items())


def value_text(value: Any) -> str:
    """An option's value as it is written in a suite file."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


@dataclass(frozen=True, eq=False)
class VariantResult:
    """Valid if at least half of its repeats are.

    CPU time is the median over the valid repeats. The other figures come from `run`.
    """

    variant: Variant
    repeats: Sequence[Run]
    _kept: dict[str, Trajectory] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def valid_runs(self) -> list[Run]:
        return [run for run in self.repeats if is_valid(run)]

    @cached_property
    def failed_runs(self) -> list[Run]:
        return [run for run in self.repeats if not is_valid(run)]

    @cached_property
    def run(self) -> Run:
        """The middle repeat by excess energy, and a valid one if there is any.

        Failures come last in that order, so a method gains nothing by spoiling its poor runs.
        """
        if not self.valid_runs:
            return self.repeats[0]
        key = EXCESS if self.values(EXCESS) else CHARGED_ENERGY
        known = [run for run in self.valid_runs if number(run.row, key) is not None]
        known.sort(key=lambda run: number(run.row, key) or 0.0)
        return known[min((len(self.repeats) - 1) // 2, len(known) - 1)]

    @property
    def row(self) -> Mapping[str, Any]:
        return self.run.row

    def trajectories(self, *, keep: bool) -> Mapping[str, Trajectory]:
        """Loading simulates the plan again, so `keep` the trajectories if they are needed twice."""
        loaded = self._kept or self.run.trajectories()
        if keep:
            self._kept.update(loaded)
        return loaded

    @property
    def valid(self) -> bool:
        return 2 * len(self.valid_runs) >= len(self.repeats)

    @property
    def has_started(self) -> bool:
        """False if the timetable is impossible, or the solver declares that it lacks a feature."""
        refused = self.row["status"] in ("infeasible", "unsupported")
        return not refused or self.cpu_s is not None

    @property
    def counts_in_standings(self) -> bool:
        """Whether a missing plan is held against the solver, which it is unless none can exist."""
        return self.has_started or self.row["status"] == "unsupported"

    @property
    def has_plan(self) -> bool:
        return self.figure("energy_mj") is not None

    @property
    def arrived(self) -> bool:
        """Whether every train reached its destination. If not, energy and lateness mean little."""
        return self.has_plan and "stalled" not in self.violation_kinds

    def figure(self, key: str) -> float | None:
        return number(self.row, key)

    def median(self, key: str) -> float | None:
        values = self.values(key)
        return median(values) if values else None

    def valid_values(self, key: str) -> list[float]:
        """One figure, such as the energy, of each valid repeat that has it."""
        return self.values(key) if self.valid_runs else []

    def values(self, key: str) -> list[float]:
        """Those of the valid repeats. If there is none, those of all."""
        runs = self.valid_runs or self.repeats
        return [value for run in runs if (value := number(run.row, key)) is not None]

    @property
    def energy_mj(self) -> float:
        """Defined only for a result that has a plan."""
        return float(self.row["energy_mj"])

    @property
    def charged_mj(self) -> float:
        """The energy with the charge for the tolerances, where that is known."""
        return self.figure(CHARGED_ENERGY) or 0.0

    @property
    def excess_mj(self) -> float | None:
        return self.figure(EXCESS)

    @cached_property
    def cpu_s(self) -> float | None:
        return self.median(CPU)

    @property
    def success(self) -> float:
        """The share of the repeats that are valid."""
        return len(self.valid_runs) / len(self.repeats)

    @property
    def violation_kinds(self) -> list[str]:
        return list(violation_kinds(self.row))

    @property
    def verdict(self) -> str:
        """A few words for a table: valid, or what is wrong."""
        if self.valid_runs and self.failed_runs:
            share = f"{len(self.valid_runs)} of {len(self.repeats)} repeats"
            return f"valid in {share}" if self.valid else f"valid in only {share}"
        status = str(self.row["status"])
        if not self.has_plan:
            return status
        kinds = ", ".join(self.violation_kinds)
        words = "valid" if self.valid else f"invalid: {kinds}" if kinds else "invalid"
        return words if status == "solved" else f"{words} ({status})"


def is_valid(run: Run) -> bool:
    return bool(run.row.get("valid")) and number(run.row, "energy_mj") is not None
