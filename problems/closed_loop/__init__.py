"""The closed loop: a controller drives a true train, which differs from the problem's.

This file imports nothing, so that the referee can read a `TrueRun` without the driving kernel.
"""
