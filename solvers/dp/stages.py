"""The stages of the dynamic program, and the moves from one to the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...problems import FlatOut, Route
from ...problems.physics.formulary import interval_time
from ...problems.physics.momentum import least_kinetic
from ...problems.physics.stretches import Stretches
from ..toolkit import Array
from ..toolkit.grids import kinetic_bounds

# Under an efficiency map the best load need not be the full one, so these are tried as well.
_PART_LOADS = (0.35, 0.65, 0.8)


class Moves(NamedTuple):
    """A row for each move and a column for each state. Energy is in J per kg of inertia, and
    infinite for a move that cannot be made."""

    kinetic: Array
    duration_s: Array
    energy: Array


class Stages:
    def __init__(
        self, route: Route, grid_m: Array, fastest: FlatOut, check_time: Callable[[], None]
    ) -> None:
        self.route, self.grid, self.check_time = route, grid_m, check_time
        self.lengths = np.diff(grid_m)
        self.lowest, highest = kinetic_bounds(route, grid_m)
        reachable = np.interp(grid_m, fastest.position_m, fastest.kinetic)
        self.highest = np.clip(reachable, self.lowest, highest)
        self.lowest = np.clip(least_kinetic(route, grid_m), self.lowest, self.highest)
        self.fastest_s = np.interp(grid_m, fastest.position_m, fastest.moving_time_s)
        self._stretches = Stretches.between(route, grid_m)

    def moves(self, k: int, kinetic: Array, cap: Array | float = np.inf) -> Moves:
        """Full and half traction, holding the speed, coasting, and three degrees of braking.

        Each is cut off at the limit, the braking curve and `cap`, and so also follows those.
        """
        self.check_time()
        here, length = self._stretches[k], self.lengths[k]
        envelope = here.envelope
        per_newton = length / envelope.inertia_kg

        def reached(speed: Array) -> Array:
            least, most = here.force_range_n(speed)
            regenerative = np.maximum(-here.regenerative_limit_n(speed[0]), least[0])
            forces = [least[0], most[1], np.zeros_like(kinetic), regenerative]
            return kinetic + per_newton * (np.array(forces) - here.resistance_n(speed))

        speed = np.sqrt(2 * kinetic)
        guess = np.maximum(reached(np.tile(speed, (4, 1))), self.route.minimum_kinetic)
        braked, pulled, coasted, regenerated = reached((speed + np.sqrt(2 * guess)) / 2)
        options = [pulled, (pulled + coasted) / 2, kinetic, coasted, (braked + coasted) / 2, braked]
        if envelope.regenerative.max_force_n and envelope.friction.max_force_n:
            options.append(regenerated)
        if any(envelope.efficiency_maps):
            for full in (pulled, regenerated) if envelope.regenerative.max_force_n else (pulled,):
                options += [coasted + load * (full - coasted) for load in _PART_LOADS]
        # The braking curve and the least speed are exact, so they overrule this step's estimate.
        end = np.maximum(np.clip(options, braked, pulled), self.lowest[k + 1])
        end = np.minimum(np.minimum(end, np.maximum(cap, braked)), self.highest[k + 1])
        end = np.maximum(end, self.route.minimum_kinetic)
        mean_speed = np.sqrt(kinetic + end)
        force = (end - kinetic) / per_newton + here.resistance_n(mean_speed)
        energy = per_newton * here.energy_per_metre_j(force, mean_speed)
        energy[(end > cap + 1e-6) | (end < self.lowest[k + 1] - 1e-3)] = np.inf
        return Moves(end, interval_time(length, speed, np.sqrt(2 * end)), energy)
