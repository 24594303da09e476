"""Continuous piecewise-affine fits in E by least squares, one for each node [46-47]."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from ..toolkit import Array

_SAMPLES_PER_PIECE = 12
_NARROWEST = 1e-9


class Pieces:
    """Breakpoints in E on each node's range of speeds, placed so as to fit 1/v best."""

    def __init__(self, lowest_mps: Array, highest_mps: Array, pieces: int) -> None:
        span = np.maximum(np.log(highest_mps / lowest_mps), _NARROWEST)
        # 1/v looks the same at every scale, so the breakpoints depend on the span alone.
        classes = np.rint(2 * np.log2(np.maximum(span, 0.05))).astype(int).tolist()
        shares = np.array([_best_shares(span_class, pieces) for span_class in classes])
        self.kinetic = (lowest_mps[:, None] * np.exp(span[:, None] * shares)) ** 2 / 2
        self._speeds, self._basis = _samples(self.kinetic)

    def fit(self, of_speed: Callable[[Array], Array], *, from_above: bool = False) -> Array:
        """Each node's values at its breakpoints, with the least squared relative error."""
        exact = of_speed(self._speeds)
        values = _least_squares(self._basis, exact)
        if from_above:
            values += (exact - values @ self._basis.T).max(axis=1, keepdims=True)
        return values

    def evaluate(self, values: Array, kinetic: Array) -> Array:
        filled = np.clip((kinetic[:, None] - self.kinetic[:, :-1]) / np.diff(self.kinetic), 0, 1)
        return values[:, 0] + (filled * np.diff(values)).sum(axis=1)


def sample_weights(pieces: int, samples_per_piece: int) -> Array:
    """The matrix that interpolates from the breakpoints to evenly spaced samples of each piece."""
    along = (np.arange(pieces * samples_per_piece) + 0.5) / samples_per_piece
    return np.maximum(1 - abs(along[:, None] - np.arange(pieces + 1)), 0)


def best_breakpoints(errors: Callable[[Array], Array], pieces: int) -> Array:
    """The breakpoints, rising from 0 to 1, for which a fit's `errors` have the least squares."""

    def shares(log_widths: Array) -> Array:
        widths = np.exp(np.append(0.0, log_widths))
        return np.append(0.0, np.cumsum(widths) / widths.sum())

    log_widths = np.zeros(pieces - 1)
    if pieces > 1:
        log_widths = least_squares(lambda tried: errors(shares(tried)), log_widths, xtol=1e-3).x
    return shares(log_widths)


def _samples(kinetic: Array) -> tuple[Array, Array]:
    """Speeds across each piece, and the weight that each breakpoint's value has at them."""
    basis = sample_weights(kinetic.shape[1] - 1, _SAMPLES_PER_PIECE)
    return np.sqrt(2 * kinetic @ basis.T), basis


def _least_squares(basis: Array, exact: Array) -> Array:
    weighted = basis / np.maximum(exact, 1e-9)[:, :, None]
    normal = weighted.transpose(0, 2, 1) @ weighted
    right = (weighted * (exact > 1e-9)[:, :, None]).sum(axis=1)
    return np.linalg.solve(normal, right[:, :, None])[:, :, 0]


@cache
def _best_shares(span_class: int, pieces: int) -> tuple[float, ...]:
    """The breakpoints as shares of the span in log v."""
    span = 2.0 ** (span_class / 2)

    def errors(shares: Array) -> Array:
        edges = np.exp(span * shares)
        speeds, basis = _samples(edges[None] ** 2 / 2)
        relative = _least_squares(basis, 1 / speeds) @ basis.T * speeds - 1
        return relative[0] * np.sqrt(np.repeat(np.diff(edges), _SAMPLES_PER_PIECE)) / span**2.5

    return tuple(best_breakpoints(errors, pieces))
