"""Proven lower bounds on the energy of every plan that keeps the rules."""

from .certificate import Certificate, certify, lower_bound_mj

__all__ = ["Certificate", "certify", "lower_bound_mj"]
