"""Legendre-Gauss-Lobatto points and matrices, on [0, 1] rather than the paper's [−1, 1]."""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from ..toolkit import Array


class Lobatto(NamedTuple):
    """Each matrix acts on a polynomial's values at `nodes`."""

    nodes: Array
    weights: Array
    derivative: Array
    to_legendre: Array
    to_bernstein: Array

    def values(self, share: Array) -> Array:
        """[B.9]: the matrix that gives the polynomial at these points."""
        return legendre.legvander(2 * share - 1, len(self.nodes) - 1) @ self.to_legendre

    def integrals(self, share: Array) -> Array:
        """The matrix that gives its integral from 0 to each of these points."""
        primitive = legendre.legint(self.to_legendre, lbnd=-1) / 2
        return legendre.legvander(2 * share - 1, len(self.nodes)) @ primitive


@cache
def lobatto(degree: int) -> Lobatto:
    polynomial = Legendre.basis(degree)
    points = np.concatenate([[-1.0], np.sort(polynomial.deriv().roots().real), [1.0]])
    height, order = polynomial(points), degree * (degree + 1)
    # [B.12], with the Legendre polynomial where the paper prints φ.
    derivative = height[:, None] / height / (points[:, None] - points + np.eye(degree + 1))
    np.fill_diagonal(derivative, 0.0)
    derivative[0, 0], derivative[-1, -1] = -order / 4, order / 4
    nodes = (points + 1) / 2
    bernstein = [
        comb(degree, k) * nodes**k * (1 - nodes) ** (degree - k) for k in range(degree + 1)
    ]
    return Lobatto(
        nodes=nodes,
        weights=1 / (order * height**2),  # [B.14]
        derivative=2 * derivative,
        to_legendre=np.linalg.inv(legendre.legvander(points, degree)),
        to_bernstein=np.linalg.inv(np.transpose(bernstein)),
    )
