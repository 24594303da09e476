"""Finds solvers by name, tells when their code has changed, and writes new plugins."""
