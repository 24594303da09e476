"""One train as a mixed logical dynamic model [8-10] on a position grid."""

from collections.abc import Callable
from itertools import pairwise
from math import inf, isfinite
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    Block,
    ConstraintList,
    NonNegativeReals,
    Var,
    VarList,
    quicksum,
    value,
)

from ...problems.driving.profile import held_departures_s
from ...problems.physics.formulary import Effort, net_energy, net_force, running_resistance
from ...problems.physics.stretches import Stretches
from ..planning.prices import LATENESS_PRICE
from ..toolkit import Array, Profile, interval_times_s
from .pwa import Pieces
from .trust_region import TrustRegion


class MixedLogicalTrain:
    """Forces and costs are per kg of inertia. `costs` grows as rules are added."""

    def __init__(
        self, block: Block, region: TrustRegion, pieces: int, check_time: Callable[[], None]
    ) -> None:
        self._check_time = check_time
        self.block, self.region, self.reference = block, region, region.reference
        self.route, self.grid = self.reference.route, self.reference.position_m
        self.pieces = Pieces(region.lowest_mps, region.highest_mps, pieces)
        self.costs: list[Any] = []
        self.penalties: list[Any] = []
        block.rules, block.slack = ConstraintList(), VarList(domain=NonNegativeReals)
        block.choice, block.filled = VarList(domain=Binary), VarList(bounds=(0, 1))
        block.force, block.wait = (VarList(domain=NonNegativeReals) for _ in range(2))
        block.kinetic = Var(range(len(self.grid)))
        block.time = Var(range(len(self.grid)))
        self._add_pieces(pieces)
        self._add_time()
        self._add_motion()
        self._add_timetable()
        if power_w := self.route.stock.auxiliary_power_w:
            running_s = block.time[len(self.grid) - 1] - self.route.train.departure_s
            self.costs.append(power_w / self.route.stock.inertia_kg * running_s)

    def slack(self, price: float) -> Any:
        variable = self.block.slack.add()
        self.penalties.append(price * variable)
        return variable

    def piecewise(self, values: Array, node: int) -> Any:
        """The function of E at a node that has these values at its breakpoints."""
        own = values[node].tolist()
        fills = enumerate(self._fills[node])
        return own[0] + quicksum((own[piece + 1] - own[piece]) * fill for piece, fill in fills)

    def time_at(self, position_m: float, *, leaving: bool = False) -> Any:
        """Inside an interval, the same share of its time as in the reference."""
        position = min(max(position_m, self.grid[0]), self.grid[-1])
        node = int(np.searchsorted(self.grid, position))
        if self.grid[node] == position:
            return self.leaving[node] if leaving else self.block.time[node]
        left, here = self.reference.time_at([self.grid[node - 1], position], leaving=True)
        share = float((here - left) / self.reference.durations_s[node - 1])
        return (1 - share) * self.leaving[node - 1] + share * self.block.time[node]

    def kinetic_at(self, position_m: float) -> Any:
        node = max(int(np.searchsorted(self.grid, position_m)), 1)
        share = float((position_m - self.grid[node - 1]) / (self.grid[node] - self.grid[node - 1]))
        return (1 - share) * self.block.kinetic[node - 1] + share * self.block.kinetic[node]

    def _add_pieces(self, pieces: int) -> None:
        """[5] and [7] in incremental form: a piece fills only once the one below it is full."""
        block, region = self.block, self.region
        self._fills = []
        self.piece_binaries: list[Any] = []
        self._breakpoints: list[tuple[Any, float]] = []
        for node, free in enumerate(region.highest_mps > region.lowest_mps * (1 + 1e-6)):
            self._check_time()
            fills = [block.filled.add() for _ in range(pieces * free)]
            for piece, (lower, upper) in enumerate(pairwise(fills), start=1):
                full = block.choice.add()
                self.piece_binaries.append(full)
                self._breakpoints.append((block.kinetic[node], self.pieces.kinetic[node, piece]))
                block.rules.add(upper <= full)
                block.rules.add(full <= lower)
            self._fills.append(fills)
            block.rules.add(block.kinetic[node] == self.piecewise(self.pieces.kinetic, node))

    def pieces_in_use(self) -> list[float]:
        """The values that `piece_binaries` must have for the E that the variables now hold."""
        return [float(kinetic.value > edge) for kinetic, edge in self._breakpoints]

    def _add_time(self) -> None:
        """dt/ds = 1/v, by a trapezoid rule that is weighted to be exact at the reference.

        The weights are equal at steady speed, and keep the rule exact next to a stop.
        """
        block, reference = self.block, self.reference
        speed, pace = reference.speed_mps, self.pieces.fit(lambda speed: 1 / speed)
        self.longest_s = interval_times_s(self.grid, self.region.lowest_mps**2 / 2) * 1.05
        # In a narrow range the solution stays by the reference, and shares the fit's error there.
        narrow = self.region.highest_mps < 1.1 * self.region.lowest_mps
        pace[narrow] += (1 / speed - self.pieces.evaluate(pace, reference.kinetic))[narrow, None]
        scale = 2 * np.diff(self.grid) / (speed[1:] + speed[:-1]) ** 2
        first, last = (scale * speed[:-1] ** 2).tolist(), (scale * speed[1:] ** 2).tolist()
        extra = (np.zeros(len(first)) + reference.extra_time_s).tolist()
        self.leaving: list[Any] = list(block.time.values())
        departure_s = self.route.train.departure_s
        block.time[0].setlb(departure_s)
        block.time[0].setub(None if self.route.stops_at(self.route.origin_m) else departure_s)
        for leg in self.route.legs[1:]:
            node = int(np.searchsorted(self.grid, leg.start_m))
            self.leaving[node] = block.time[node] + leg.dwell_s + block.wait.add()
            if isfinite(leg.not_before_s):
                block.rules.add(self.leaving[node] >= leg.not_before_s)
            if isfinite(leg.latest_departure_s):
                late = self.slack(LATENESS_PRICE)
                block.rules.add(self.leaving[node] - late <= leg.latest_departure_s)
        for k in range(len(first)):
            self._check_time()
            takes = first[k] * self.piecewise(pace, k) + last[k] * self.piecewise(pace, k + 1)
            block.rules.add(block.time[k + 1] == self.leaving[k] + takes + extra[k])

    def _add_motion(self) -> None:
        """[1] and [10]. B v and the limits on effort are tangents at the reference's mean speed."""
        block, stretches = self.block, Stretches.between(self.route, self.grid)
        envelope, inertia = stretches.envelope, stretches.envelope.inertia_kg
        speeds, highest = self.reference.speed_mps.tolist(), self.region.highest_mps
        least, most = envelope.acceleration_range_mps2
        columns = np.diff(self.grid), stretches.static_n / inertia, stretches.drag / inertia
        efforts = envelope.traction, envelope.regenerative, envelope.friction
        lines = [
            self.region.lines_along(effort.table) if effort.table else None for effort in efforts
        ]
        powered = stretches.powered.round().tolist()
        for k, (length, static, drag) in enumerate(np.transpose(columns).tolist()):
            self._check_time()
            start, end = block.kinetic[k], block.kinetic[k + 1]
            mean = (speeds[k] + speeds[k + 1]) / 2
            speed = mean / 2 + (start / speeds[k] + end / speeds[k + 1]) / 2
            top = (highest[k] + highest[k + 1]) / 2
            traction, regenerative, friction = (
                self._force(effort, speed, mean, top, line[k] if line else None) if acts else 0.0
                for effort, line, acts in zip(
                    efforts, lines, (powered[k], powered[k], True), strict=True
                )
            )
            linear = stretches.linear / inertia
            resistance = running_resistance(static, linear, drag, speed, start + end)
            acceleration = (end - start) / length
            block.rules.add(acceleration == net_force(traction, regenerative, friction, resistance))
            if most < inf:
                block.rules.add(acceleration <= most)
            if least > -inf:
                block.rules.add(acceleration >= least)
            self.costs.append(length * net_energy(traction, regenerative, *envelope.efficiencies))

    def _force(
        self, effort: Effort, speed: Any, mean: float, top: float, line: list[float] | None
    ) -> Any:
        """`line` is the force and slope that stand for the effort's table at the `mean` speed."""
        if effort.max_force_n == 0:
            return 0.0
        force, inertia = self.block.force.add(), self.route.stock.inertia_kg
        force.setub(effort.max_force_n / inertia)
        if effort.corner_speed_mps < top:
            touch = max(mean, effort.corner_speed_mps)
            tangent = effort.max_power_w / inertia / touch * (2 - speed / touch)
            self.block.rules.add(force <= tangent)
        if line:
            self.block.rules.add(force <= (line[0] + line[1] * (speed - mean)) / inertia)
        return force

    def _add_timetable(self) -> None:
        for place, earliest, latest in self.route.timed_places.T.tolist():
            if earliest > -inf:
                self.block.rules.add(self.time_at(place) + self.slack(LATENESS_PRICE) >= earliest)
            if latest < inf:
                self.block.rules.add(self.time_at(place) - self.slack(LATENESS_PRICE) <= latest)

    def solution(self) -> tuple[Profile, Array]:
        """The planned run, and the times at which the model claims that it reaches each node."""
        kinetic = np.array([variable.value for variable in self.block.kinetic.values()])
        claimed = np.array([variable.value for variable in self.block.time.values()])
        halts = np.searchsorted(self.grid, self.route.halts_m)
        left = [value(self.leaving[node]) for node in halts[:-1]]
        held = held_departures_s(self.route, claimed[halts[1:]], left)
        kinetic = np.maximum(kinetic, self.route.minimum_kinetic)
        return Profile(self.route, self.grid, kinetic, 0.0, held), claimed


class SettledTrain:
    """A train ahead whose run is settled."""

    def __init__(self, reference: Profile) -> None:
        self.reference, self.route = reference, reference.route

    def time_at(self, position_m: float, *, leaving: bool = False) -> float:
        return float(self.reference.time_at(position_m, leaving=leaving))
