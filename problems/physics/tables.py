"""Interpolation in the tables of a data sheet, for floats and for arrays."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import Array


@dataclass(frozen=True)
class Polyline:
    """Linear between its points, and constant beyond them. `x` increases."""

    x: tuple[float, ...]
    y: tuple[float, ...]

    @classmethod
    def of(cls, x: Array, y: Array) -> Self:
        return cls(tuple(x.tolist()), tuple(y.tolist()))

    @cached_property
    def points(self) -> Array:
        return np.array([self.x, self.y])

    def at(self, x: Any) -> Any:
        if not isinstance(x, float):
            return np.interp(x, *self.points)
        before, after, share = _locate(self.x, x)
        return self.y[before] + share * (self.y[after] - self.y[before])

    def mean(self, low: Array, high: Array) -> Array:
        """The exact mean over each range."""
        width = high - low
        wide = abs(width) > 1e-6
        means = (self._integral(high) - self._integral(low)) / np.where(wide, width, 1.0)
        return np.where(wide, means, self.at(low))

    def _integral(self, up_to: Array) -> Array:
        x, y = self.points
        totals = np.append(0.0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2))
        inside = np.clip(up_to, x[0], x[-1])
        before, value = np.searchsorted(x, inside, side="right") - 1, self.at(up_to)
        within = (inside - x[before]) * (y[before] + value) / 2
        return totals[before] + within + (up_to - inside) * value


@dataclass(frozen=True)
class EfficiencyMap:
    """Bilinear, and constant beyond its grid. `values` has a row for each speed."""

    speeds_mps: tuple[float, ...]
    loads: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]

    @cached_property
    def grid(self) -> Array:
        return np.array(self.values)

    def at(self, speed: Any, load: Any) -> Any:
        slow, fast, by_speed = _locate(self.speeds_mps, speed)
        light, heavy, by_load = _locate(self.loads, load)
        grid = self.grid
        below = grid[slow, light] + by_load * (grid[slow, heavy] - grid[slow, light])
        above = grid[fast, light] + by_load * (grid[fast, heavy] - grid[fast, light])
        value = below + by_speed * (above - below)
        return float(value) if isinstance(value, float) else value


def _locate(nodes: tuple[float, ...], x: Any) -> tuple[Any, Any, Any]:
    """The nodes on both sides of `x`, and the share of the way from the first to the second."""
    if isinstance(x, float):
        after = bisect_right(nodes, x)
        if 0 < after < len(nodes):
            return after - 1, after, (x - nodes[after - 1]) / (nodes[after] - nodes[after - 1])
        return (0, 0, 0.0) if after == 0 else (-1, -1, 0.0)
    place = np.interp(x, nodes, np.arange(len(nodes)))
    before = place.astype(int)
    return before, np.minimum(before + 1, len(nodes) - 1), place - before
