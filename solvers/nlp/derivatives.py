"""A program's functions and exact sparse derivatives, as CasADi functions.

CasADi differentiates each formula once, for one place. The results are mapped over all places and
summed into position by constant matrices, which takes milliseconds where differentiating the
whole program would take longer than solving it.
"""

from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ..toolkit import Array
from .program import Formula, Indices, Program


class _Kernel(NamedTuple):
    """One place's outputs, and the nonzeros of their Jacobian and of the Hessian's upper half."""

    value: ca.Function
    jacobian: ca.Function
    hessian: ca.Function
    jacobian_at: Indices
    hessian_at: Indices


@cache
def _kernel(formula: Formula, is_variable: tuple[bool, ...]) -> _Kernel:
    x, p = ca.SX.sym("x", sum(is_variable)), ca.SX.sym("p", is_variable.count(False))
    variables, constants = iter(ca.vertsplit(x)), iter(ca.vertsplit(p))
    value = ca.vertcat(*formula(*(next(variables if flag else constants) for flag in is_variable)))
    weights = ca.SX.sym("weights", value.numel())
    jacobian = ca.jacobian(value, x)
    hessian = ca.triu(ca.jacobian(ca.mtimes(jacobian.T, weights), x))
    options = {"cse": True}
    return _Kernel(
        ca.Function("value", [x, p], [ca.densify(value)], options),
        ca.Function("jacobian", [x, p], [jacobian.nz[:]], options),
        ca.Function("hessian", [x, p, weights], [hessian.nz[:]], options),
        np.array(jacobian.sparsity().get_triplet(), dtype=int).reshape(2, -1),
        np.array(hessian.sparsity().get_triplet(), dtype=int).reshape(2, -1),
    )


def _column(values: np.ndarray) -> ca.DM:
    return ca.DM(values.tolist())


def _gather(vector: ca.MX, index: Indices) -> ca.MX:
    return ca.reshape(vector.nz[index.T.ravel().tolist()], *index.shape)


class _Entries:
    """The entries of a sparse matrix, in blocks. Entries in one place are summed."""

    def __init__(self) -> None:
        self._blocks: list[tuple[Indices, Indices, Array, Any]] = []

    def add(self, rows: Indices, columns: Indices, values: Any, weights: Any = 1.0) -> None:
        weights = np.broadcast_to(weights, rows.shape)
        self._blocks.append((rows.T.ravel(), columns.T.ravel(), weights.T.ravel(), ca.vec(values)))

    def matrix(self, height: int, width: int) -> ca.MX:
        if not self._blocks:
            return ca.MX(height, width)
        rows, columns, weights = (np.concatenate([b[i] for b in self._blocks]) for i in range(3))
        places, target = np.unique(columns * height + rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(width + 1) * height)
        pattern = ca.Sparsity(height, width, starts.tolist(), (places % height).tolist())
        summing = ca.Sparsity(len(places), len(rows), list(range(len(rows) + 1)), target.tolist())
        values = ca.vertcat(*(block[3] for block in self._blocks))
        return ca.sparsity_cast(ca.mtimes(ca.DM(summing, _column(weights)), values), pattern)


def functions(program: Program) -> dict[str, ca.Function]:
    """The problem and its derivatives, under the names that `nlpsol` gives them."""
    width, height = len(program.start), len(program.row_lower)
    x, p = ca.MX.sym("x", width), ca.MX.sym("p", 0)
    cost_weight, row_weights = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", height)
    weights = ca.vertcat(row_weights, cost_weight)

    rows, columns, slopes = (np.concatenate(part) for part in zip(*program.linear, strict=True))
    rows = rows % (height + 1)  # the cost becomes the last row
    value, jacobian, hessian = _Entries(), _Entries(), _Entries()
    value.add(rows, 0 * rows, _gather(x, columns[None]), slopes)
    jacobian.add(rows, columns, ca.MX.ones(len(rows)), slopes)
    for term in program.terms:
        kernel = _kernel(term.formula, term.is_variable)
        rows, columns, count = term.rows % (height + 1), term.variables, term.rows.shape[1]
        constants = ca.reshape(_column(term.constants.T.ravel()), *term.constants.shape)
        inputs = _gather(x, columns), constants
        value.add(rows, 0 * rows, kernel.value.map(count)(*inputs))
        outputs, arguments = kernel.jacobian_at
        jacobian.add(rows[outputs], columns[arguments], kernel.jacobian.map(count)(*inputs))
        if kernel.hessian_at.size:
            one, other = columns[kernel.hessian_at[0]], columns[kernel.hessian_at[1]]
            # A variable passed twice puts both halves of a mixed derivative on the diagonal.
            twice = (one == other) & (kernel.hessian_at[0] != kernel.hessian_at[1])[:, None]
            second = kernel.hessian.map(count)(*inputs, _gather(weights, rows))
            hessian.add(np.minimum(one, other), np.maximum(one, other), second, 1.0 + twice)

    constraints, cost = ca.vertsplit(
        ca.densify(value.matrix(height + 1, 1)), [0, height, height + 1]
    )
    first = jacobian.matrix(height + 1, width)
    outputs = {
        "nlp": {"f": cost, "g": constraints},
        "nlp_f": {"f": cost},
        "nlp_g": {"g": constraints},
        "nlp_grad_f": {"f": cost, "grad_f_x": ca.densify(first[height, :]).T},
        "nlp_jac_g": {"g": constraints, "jac_g_x": first[:height, :]},
    }
    built = {name: _function(name, {"x": x, "p": p}, results) for name, results in outputs.items()}
    built["nlp_hess_l"] = _function(
        "nlp_hess_l",
        {"x": x, "p": p, "lam_f": cost_weight, "lam_g": row_weights},
        {"triu_hess_gamma_x_x": hessian.matrix(width, width)},
    )
    return built


def _function(name: str, inputs: dict[str, ca.MX], outputs: dict[str, ca.MX]) -> ca.Function:
    return ca.Function(name, [*inputs.values()], [*outputs.values()], [*inputs], [*outputs])
