"""A problem file's `[stock.NAME]`, and the files that it names."""

from typing import Any

from .file_keys import StockKeys
from .problem_source import ProblemSource
from .toml_lines import Location
from .ttobench_stock import read_ttobench_stock


def resolve_stock(source: ProblemSource, table: dict[str, Any], at: Location) -> None:
    """Replace the file-only keys in `table` by keys of a Stock."""
    keys = source.take(StockKeys, table, at)
    if keys.file is not None:
        table.update(read_ttobench_stock(source.file(keys.file, (*at, "file")), table))
