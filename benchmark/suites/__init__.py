"""Reads a suite file, expands it into jobs, and runs them into a results folder."""
