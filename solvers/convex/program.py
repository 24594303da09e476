"""A second-order cone program, assembled from arrays of affine expressions, and Clarabel."""

from time import process_time
from typing import Any, NamedTuple

import clarabel
import numpy as np
from numpy.typing import NDArray

from ...problems import ModelSize
from ..toolkit import Array

Indices = NDArray[np.intp]
# A coefficient for each row, or one for all, and the variable that it multiplies in each row
Term = tuple[Any, Indices]
# A constant for each row, and the terms that are added to it
Affine = tuple[Array, list[Term]]
# The index of a variable that is left out, because its value is part of the constant
ABSENT = -1

_SMALL_CONE = clarabel.SecondOrderConeT(3)
_USABLE = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


class ConeSolution(NamedTuple):
    """`prices` has the multiplier of each linear row. `failure` is empty if all went well."""

    values: Array
    prices: Array
    failure: str
    cpu_time_s: float


class _Rows:
    """Affine expressions, as the entries of a sparse matrix and a constant for each row."""

    def __init__(self) -> None:
        self.count = 0
        self.rows: list[Indices] = []
        self.columns: list[Indices] = []
        self.values: list[Array] = []
        self.constants: list[Array] = []

    def new(self, constants: Array) -> Indices:
        self.constants.append(constants)
        self.count += len(constants)
        return np.arange(self.count - len(constants), self.count)

    def add(self, rows: Indices, *terms: Term) -> None:
        for coefficient, variables in terms:
            self.rows.append(rows)
            self.columns.append(variables)
            self.values.append(np.full(len(rows), coefficient))


class ConeProgram:
    """Minimise a linear cost, with linear rows that are not negative, and rotated cones."""

    def __init__(self) -> None:
        self._variables = 0
        self._costs: list[tuple[Any, Indices]] = []
        self._linear, self._conic = _Rows(), _Rows()
        self._cones: list[Any] = []

    @property
    def size(self) -> ModelSize:
        return ModelSize(self._variables, 0, self._linear.count + len(self._cones))

    def variables(self, count: int) -> Indices:
        self._variables += count
        return np.arange(self._variables - count, self._variables)

    def add_cost(self, price: Any, variables: Indices) -> None:
        """No variable may occur twice in one call."""
        self._costs.append((price, variables))

    def not_negative(self, constants: Array, *terms: Term) -> Indices:
        rows = self._linear.new(constants)
        self._linear.add(rows, *terms)
        return rows

    def add_terms(self, rows: Indices, *terms: Term) -> None:
        self._linear.add(rows, *terms)

    def products_at_least_squares(self, *factors: Affine) -> None:
        """x y ≥ z² with x, y ≥ 0 for each row of x, y and z: the cone |(x − y, 2z)| ≤ x + y."""
        (x, x_terms), (y, y_terms), (z, z_terms) = factors
        rows = self._conic.new(np.array([x + y, x - y, 2 * z]).T.ravel())
        self._conic.add(rows[::3], *x_terms, *y_terms)
        self._conic.add(rows[1::3], *x_terms, *((-a, index) for a, index in y_terms))
        self._conic.add(rows[2::3], *((2 * a, index) for a, index in z_terms))
        self._cones += [_SMALL_CONE] * len(x)

    def at_least_sum_of_squares(self, bound: int, weights: Array, variables: Indices) -> None:
        """The variable `bound` is at least Σ weight · variable²."""
        rows = self._conic.new(np.concatenate([[1.0, -1.0], 0 * weights]))
        self._conic.add(rows[:2], (1.0, np.array([bound, bound])))
        self._conic.add(rows[2:], (2 * np.sqrt(weights), variables))
        self._cones.append(clarabel.SecondOrderConeT(len(rows)))

    def solve(self, tolerance: float, time_limit_s: float, careful: bool) -> ConeSolution:
        """A `careful` solve takes about twice as long, and copes with worse scaling."""
        linear, conic, count = self._linear, self._conic, self._variables
        rows = np.concatenate([*linear.rows, np.concatenate(conic.rows) + linear.count])
        columns = np.concatenate(linear.columns + conic.columns)
        values = np.concatenate(linear.values + conic.values)
        used = (columns != ABSENT) & (values != 0)
        shape = linear.count + conic.count, count
        matrix = _compressed(rows[used], columns[used], -values[used], shape)
        # The last entry takes the cost of absent variables.
        cost = np.zeros(count + 1)
        for price, variables in self._costs:
            cost[variables] += price
        cones = [clarabel.NonnegativeConeT(linear.count), *self._cones]
        constants = np.concatenate(linear.constants + conic.constants).tolist()
        nothing = _compressed(rows[:0], rows[:0], values[:0], (count, count))

        started = process_time()
        settings = _settings(tolerance, time_limit_s, careful)
        solver = clarabel.DefaultSolver(
            nothing, cost[:-1].tolist(), matrix, constants, cones, settings
        )
        found = solver.solve()
        failure = "" if found.status in _USABLE else str(found.status)
        prices = np.array(found.z[: linear.count])
        return ConeSolution(np.array([*found.x, 0.0]), prices, failure, process_time() - started)


class _Columns(NamedTuple):
    """What Clarabel reads of a SciPy matrix in compressed columns, with lists for its arrays.

    `scipy.sparse.csc_array` in its place was measured on six one-train problems. It took 1 to 11 %
    more CPU time, typically 4 %, and the most on the smallest problems.
    Importing `scipy.sparse`, which this solver does not otherwise need, takes about 0.17 s, or as
    long as seven typical solves.
    """

    data: list[float]
    indices: list[int]
    indptr: list[int]
    shape: tuple[int, int]
    has_canonical_format: bool = True


def _compressed(rows: Indices, columns: Indices, values: Array, shape: tuple[int, int]) -> _Columns:
    """No entry may be given twice."""
    place = columns * shape[0] + rows
    order = place.argsort(kind="stable")
    starts = place[order].searchsorted(np.arange(shape[1] + 1) * shape[0])
    return _Columns(values[order].tolist(), rows[order].tolist(), starts.tolist(), shape)


def _settings(tolerance: float, time_limit_s: float, careful: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, time_limit_s
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.direct_solve_method, settings.max_threads = "qdldl", 1
    settings.iterative_refinement_enable = settings.equilibrate_enable = careful
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    return settings
