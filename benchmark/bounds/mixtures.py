"""A linear program over mixtures, solved by Mehrotra's interior-point method.

Each of many blocks mixes its columns in shares that sum to one, and touches only three rows. With
the blocks eliminated, a step needs one small banded system. No proof rests on this: it only
proposes multipliers.

The method is written out here because the libraries are slower. This is the CPU time of the whole
`certify` with each of them, as a multiple of that with this method, and the largest program's size:

    problem                rows   columns   Clarabel   HiGHS interior point   HiGHS simplex
    hill-and-valley         670    23,000        1.7                      7               7
    yizhuang-mbs            980    34,000        1.3                      7               8
    metro-01-sprint       1,020    35,000        1.6                      8               9
    highspeed-01-level    1,150    53,000        2.1                     12              18
    freight-01-valley     1,360    62,000        2.0                     21              27
    regional-02-stopping  4,990   229,000        1.8                stopped         stopped

The bounds agree to 0.003 %. Clarabel 0.11 was given the dual program, without scaling, presolve or
iterative refinement, which was the quickest way tried; its figures are medians of three to five
runs. HiGHS 1.16 ran once, without presolve or crossover, and was stopped after 15 s on one program.
All had one thread, on a busy machine.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from ...problems.base import Array

_MOST_ITERATIONS = 150
# The share of the way to the boundary that a step takes. Longer steps lose the central path.
_STEP_SHARE = 0.85
# At the first point, each variable times its slack is about this, and each further variable's
# slack exceeds its cost by this. Higher values are safer, and take more steps.
_FIRST_PRODUCT, _FIRST_DUAL_ERROR = 5.0, 0.1


class Mixtures(NamedTuple):
    """Minimise the cost of shares x and further variables z ≥ 0, with A x + `further` z = `target`.

    `cost` has a row of columns for each block. `entries[i]` is what they add to the row `rows[i]`.
    """

    cost: Array
    entries: Array
    rows: np.ndarray
    further: Any
    further_cost: Array
    target: Array


class Mixed(NamedTuple):
    """`multipliers` y are those of the Lagrangian: cost + y · (A x + `further` z − `target`)."""

    shares: Array
    further: Array
    multipliers: Array
    value: float


def solve_mixtures(program: Mixtures, tolerance: float) -> Mixed:
    """It ends once the duality gap is below `tolerance`, in units of the cost."""
    cost, entries, rows, further, further_cost, target = program
    shape, split = cost.shape, cost.size

    def product(x: Array) -> Array:
        by_block = np.einsum("ibj,bj->ib", entries, x[:split].reshape(shape))
        return np.bincount(rows.ravel(), by_block.ravel(), len(target)) + further @ x[split:]

    slack = cost - cost.min(axis=1, keepdims=True) + _FIRST_PRODUCT * shape[1]
    further_slack = further_cost + _FIRST_DUAL_ERROR
    shares = 1 / slack / (1 / slack).sum(axis=1, keepdims=True)
    x = np.append(shares, _FIRST_PRODUCT / further_slack)
    s, y = np.append(slack, further_slack), np.zeros(len(target))
    # The share of the first point's dual infeasibility that is left
    left = 1.0
    for _ in range(_MOST_ITERATIONS):
        gap = float(x @ s)
        if gap < tolerance and left < 1e-6:
            break
        try:
            newton = _Newton(program, x, s, target - product(x), -left * _FIRST_DUAL_ERROR)
        except RuntimeError:
            break
        dx, ds, _ = newton.step(-x)
        reached = (x + _longest(x, dx) * dx) @ (s + _longest(s, ds) * ds)
        centre = min(max(float(reached / gap) ** 2, 0.02), 1.0) * gap / len(x)
        dx, ds, dy = newton.step((centre - dx * ds) / s - x)
        if not np.isfinite(dy).all():
            break
        primal, dual = _STEP_SHARE * _longest(x, dx), _STEP_SHARE * _longest(s, ds)
        x, s, y, left = x + primal * dx, s + dual * ds, y + dual * dy, left * (1 - dual)
    priced = cost + np.einsum("ibj,ib->bj", entries, y[rows])
    return Mixed(
        x[:split].reshape(shape), x[split:], y, float(priced.min(axis=1).sum() - y @ target)
    )


def _longest(values: Array, step: Array) -> float:
    return 1 / max(1.0, -float((step / values).min()))


class _Newton:
    """The normal equations at one point, factorised."""

    def __init__(
        self, program: Mixtures, x: Array, s: Array, shortfall: Array, dual_error: float
    ) -> None:
        self._program, self._shortfall, self._dual_error = program, shortfall, dual_error
        self._split, self._scale = program.cost.size, x / s
        self._weights = self._scale[: self._split].reshape(program.cost.shape)
        self._totals = self._weights.sum(axis=1)
        means = np.einsum("ibj,bj->ib", program.entries, self._weights) / self._totals
        self._centred = program.entries - means[:, :, None]
        blocks = np.einsum("ibj,kbj->ikb", self._centred * self._weights, self._centred)
        down, across = np.broadcast_arrays(program.rows[:, None], program.rows[None])
        size = len(program.target)
        normal = coo_array((blocks.ravel(), (down.ravel(), across.ravel())), shape=(size, size))
        normal += program.further @ diags_array(self._scale[self._split :]) @ program.further.T
        normal += diags_array(1e-13 * normal.diagonal())
        self._factor = splu(normal.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)

    def step(self, wish: Array) -> tuple[Array, Array, Array]:
        """The changes of x, s and y with dx + (x/s) ds = `wish`, which keep each block's sum."""
        program, split = self._program, self._split
        wished = wish[:split].reshape(program.cost.shape)
        by_block = np.einsum("ibj,bj->ib", self._centred, wished)
        right = np.bincount(program.rows.ravel(), by_block.ravel(), len(program.target))
        right += program.further @ (wish[split:] - self._scale[split:] * self._dual_error)
        dy = self._factor.solve(right - self._shortfall)
        mixed = np.einsum("ibj,ib->bj", self._centred, dy[program.rows])
        mixed += (wished.sum(axis=1) / self._totals)[:, None]
        ds = np.append(mixed, program.further.T @ dy + self._dual_error)
        return wish - self._scale * ds, ds, dy
