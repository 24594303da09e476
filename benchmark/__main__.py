"""`python -m railbench.benchmark` is the `railbench` command."""

from .cli import main

main()
