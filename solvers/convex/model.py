"""One train as a cone program, with E at the nodes and the energy per metre on each interval.

E, v and time enter as their relative changes from a reference run, which scales them all alike.
"""

from itertools import pairwise
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...problems.physics.formulary import interval_time, mean_speed, running_resistance
from ...problems.physics.stretches import Stretches
from ..planning.prices import DEAREST_TIME_PRICE
from ..toolkit import Profile
from ..toolkit.grids import kinetic_bounds
from .limits import force_rows
from .program import ABSENT, ConeProgram, ConeSolution
from .timetable import Allowances, TimetableRows

# A limit is left out where the reference stays this far from it, in N per kg, to either side for
# this many seconds times the root of a leg's running time. Less makes smaller programs, but more
# of them must be repeated.
_FAR_FROM_LIMIT, _NEARBY = 0.1, 0.5
# A limit that was left out counts as broken beyond this, in N per kg or as a share of E.
_ROUNDING = 1e-3


class ConeRun(NamedTuple):
    """What one program found. `keeps_limits` is false if it breaks a limit that was left out."""

    profile: Profile
    cost: float
    allowances: Allowances
    keeps_limits: bool

    @property
    def marginal_energy_j(self) -> float | None:
        """None for a late train, whose price is the penalty and not an energy."""
        price, stock = float(self.allowances.prices[-1]), self.profile.route.stock
        late = abs(price) > DEAREST_TIME_PRICE
        return None if late else price * stock.inertia_kg - stock.auxiliary_power_w


class ConeModel:
    """With `settled`, the solution is expected near the reference, which allows a smaller program.

    `idle_price`, in J/kg for each second, is charged on time that the train does not really take.
    """

    def __init__(self, reference: Profile, settled: bool, idle_price: float) -> None:
        self.program, self._route = ConeProgram(), reference.route
        self._grid, self._extra_time_s = reference.position_m, reference.extra_time_s
        self._lowest, self._highest = kinetic_bounds(self._route, self._grid)
        self._about = np.minimum(np.maximum(reference.kinetic, self._lowest), self._highest)
        self._speed, self._length = np.sqrt(2 * self._about), self._grid[1:] - self._grid[:-1]
        first, last = self._speed[:-1], self._speed[1:]
        self._shares = first / (first + last), last / (first + last)
        self._durations_s = interval_time(self._length, first, last)
        self._free = np.flatnonzero(self._lowest < self._highest)
        self._kinetic = np.full(len(self._grid), ABSENT)
        self._kinetic[self._free] = self.program.variables(len(self._free))
        self._energy = self.program.variables(len(self._length))
        self.program.add_cost(self._length, self._energy)
        self._add_speed_limits(settled)
        self._add_forces(settled)

        expected_s = self._durations_s + self._extra_time_s
        self._timetable = TimetableRows(self.program, self._route, self._grid, expected_s)
        if settled:
            self._add_expanded_times()
        else:
            self._add_exact_times()
        if idle_price:
            self._charge_for_idling(idle_price)

    def _add_speed_limits(self, settled: bool) -> None:
        for sign, bound, near in ((1.0, self._lowest, 0.9), (-1.0, self._highest, 0.5)):
            room = sign * (1 - bound / self._about)[self._free]
            kept = room < (near if settled else inf)
            self.program.not_negative(room[kept], (sign, self._kinetic[self._free[kept]]))

    def _add_forces(self, settled: bool) -> None:
        """[1] gives each interval's force from its two values of E, so force needs no variable."""
        stretches = Stretches.between(self._route, self._grid)
        about, length = self._about, self._length
        inertia = stretches.envelope.inertia_kg
        speed = mean_speed(self._speed[:-1], self._speed[1:])
        resistance = running_resistance(
            stretches.static_n, stretches.linear, stretches.drag, speed, about[:-1] + about[1:]
        )
        acceleration = (about[1:] - about[:-1]) / length
        force = acceleration + resistance / inertia
        # B v is taken as its tangent in E.
        growth = (stretches.linear / speed + 2 * stretches.drag) / inertia

        constant, per_force, per_kinetic, per_energy = force_rows(stretches, self._speed)
        constant = constant + per_force[:, None] * force
        per_kinetic = per_kinetic + per_force[:, None] * growth
        least, most = stretches.envelope.acceleration_range_mps2
        for sign, limit in ((1.0, least), (-1.0, most)):
            if abs(limit) < inf:
                constant = np.concatenate([constant, [sign * (acceleration - limit)]])
                per_kinetic = np.concatenate([per_kinetic, [0 * length]])
                per_force, per_energy = np.append(per_force, sign), np.append(per_energy, 0.0)
        per_change = per_force[:, None] / length
        first = (per_kinetic / 2 - per_change) * about[:-1]
        last = (per_kinetic / 2 + per_change) * about[1:]
        self._force_rows = constant, first, last, per_energy[:, None]

        kept = np.ones(constant.shape, dtype=bool)
        if settled:
            energy = -constant[per_energy > 0].min(axis=0)
            near = constant + per_energy[:, None] * energy < _FAR_FROM_LIMIT
            kept = self._with_nearby(near)
            # The prices of traction and of the first brake keep the program bounded.
            kept[:2] = True
        row, k = kept.nonzero()
        self.program.not_negative(
            constant[kept],
            (first[kept], self._kinetic[k]),
            (last[kept], self._kinetic[k + 1]),
            (per_energy[row], self._energy[k]),
        )

    def _with_nearby(self, chosen: np.ndarray) -> np.ndarray:
        """In each row, the chosen intervals and those to which a switch could move from them."""
        ends_s = self._durations_s.cumsum()
        starts_s = ends_s - self._durations_s
        reach_s = _NEARBY * sqrt(ends_s[-1] / len(self._route.legs))
        first = ends_s.searchsorted(starts_s - reach_s)
        last = starts_s.searchsorted(ends_s + reach_s)
        before = chosen.cumsum(axis=1) - chosen
        return before[:, last - 1] + chosen[:, last - 1] > before[:, first]

    def _add_exact_times(self) -> None:
        """v² ≤ 2E and τ (v_k + v_k+1) ≥ 2Δs. Both hold with equality where time is worth energy."""
        program, free, (first, last) = self.program, self._free, self._shares
        velocity, time = np.full(len(self._grid), ABSENT), program.variables(len(self._length))
        velocity[free] = program.variables(len(free))
        one = np.ones(len(free))
        program.products_at_least_squares(
            (one, [(1.0, self._kinetic[free])]), (one, []), (one, [(1.0, velocity[free])])
        )
        one, mean = np.ones(len(time)), [(first, velocity[:-1]), (last, velocity[1:])]
        program.products_at_least_squares((one, [(1.0, time)]), (one, mean), (one, []))
        self._timetable.add_time(np.arange(len(time)), self._durations_s, time)

    def _add_expanded_times(self) -> None:
        """Time to second order in E, which takes one cone for each stretch of the timetable."""
        program, timetable = self.program, self._timetable
        bends = program.variables(len(timetable.nodes) - 1)
        stretches = pairwise(timetable.nodes.tolist())
        for bend, (start, end) in zip(bends.tolist(), stretches, strict=True):
            durations_s = self._durations_s[start:end]
            first, last = (durations_s * share[start:end] for share in self._shares)
            at_nodes_s = np.concatenate([first, [0.0]]) + np.concatenate([[0.0], last])
            kinetic = self._kinetic[start : end + 1]
            # (1 + e)^(−1/2) = 1 − e/2 + 3e²/8 − ...
            program.at_least_sum_of_squares(bend, 3 / 8 * at_nodes_s, kinetic)
            timetable.add_time(np.full(len(kinetic), start), -at_nodes_s / 2, kinetic)
        timetable.add_time(timetable.nodes[:-1], 1.0, bends)

    def _charge_for_idling(self, price: float) -> None:
        """The real time is convex in E, so what is claimed beyond its tangent covers all idling."""
        self._timetable.charge_for_running(price)
        for share, nodes in zip(self._shares, (self._kinetic[:-1], self._kinetic[1:]), strict=True):
            self.program.add_cost(price * self._durations_s * share / 2, nodes)

    def run(self, solution: ConeSolution) -> ConeRun:
        change, energy = solution.values[self._kinetic], solution.values[self._energy]
        kinetic = self._about * (1 + change)
        allowed = np.minimum(np.maximum(kinetic, self._lowest), self._highest)
        constant, first, last, per_energy = self._force_rows
        room = constant + first * change[:-1] + last * change[1:] + per_energy * energy
        keeps_limits = room.min() > -_ROUNDING and abs(kinetic / allowed - 1).max() < _ROUNDING
        profile = Profile(self._route, self._grid, allowed, self._extra_time_s)
        allowances = self._timetable.allowances(solution)
        return ConeRun(profile, float(self._length @ energy), allowances, bool(keeps_limits))
