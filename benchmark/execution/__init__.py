"""Runs one solver on one problem, here or on a Dask cluster, and has the plan refereed."""
