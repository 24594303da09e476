"""A problem file's `[stock.NAME]`, and the files that it names."""

from functools import partial
from typing import Any

from .efficiency_table import read_efficiency_map
from .effort_table import EFFORT_KEYS, read_effort_table
from .error_list import ErrorList
from .file_keys import StockKeys, TableFile
from .problem_source import ProblemSource
from .railtoolkit import is_railtoolkit
from .railtoolkit_stock import railtoolkit_stock
from .railtoolkit_vehicles import read_vehicles
from .toml_lines import Location
from .ttobench_stock import read_ttobench_stock


def resolve_stock(source: ProblemSource, table: dict[str, Any], at: Location) -> None:
    """Replace the file-only keys and the names of files in `table` by the data of a Stock."""
    errors = ErrorList()
    named = {
        key: table.pop(key)
        for key in (*EFFORT_KEYS, "efficiency_map")
        if isinstance(table.get(key), str | dict)
    }
    # Until a table is read, a stand-in shows that the stock has this effort.
    table.update({key: [{"speed_mps": 0, "force_n": 1}] for key in named if key in EFFORT_KEYS})
    with errors.gathering():
        _read_stock_file(source, table, at)
    for key in named:
        with errors.gathering():
            table[key] = _read_table(source, named, (*at, key))
    errors.raise_if_any()


def _read_table(source: ProblemSource, named: dict[str, Any], at: Location) -> list[Any]:
    key = str(at[-1])
    given = {"file": named[key]} if isinstance(named[key], str) else named[key]
    file = source.validate(TableFile, given, at)
    path = source.file(file.file, at)
    source.imported.add(at)
    if key in EFFORT_KEYS:
        sharing = [other for other in EFFORT_KEYS if named.get(other) == named[key]]
        return read_effort_table(path, file.sheet, key, sharing)
    return read_efficiency_map(path, file.sheet)


def _read_stock_file(source: ProblemSource, table: dict[str, Any], at: Location) -> None:
    if "id" in table:
        source.refuse_beside("id", ["formation"], table, at)
    keys = source.take(StockKeys, table, at)
    names = [keys.file] if isinstance(keys.file, str) else keys.file or ()
    paths = [source.file(name, (*at, "file")) for name in dict.fromkeys(names)]
    chosen_by = next((key for key in ("id", "formation") if getattr(keys, key) is not None), None)
    if paths and all(map(is_railtoolkit, paths)):
        blame = partial(source.error, (*at, chosen_by or "file"))
        table.update(railtoolkit_stock(read_vehicles(paths, keys.id, keys.formation, blame), table))
    elif len(paths) > 1:
        raise source.error((*at, "file"), "may list several files only if all are railtoolkit's")
    elif chosen_by:
        raise source.error((*at, chosen_by), "applies only if `file` is a railtoolkit file")
    elif paths:
        table.update(read_ttobench_stock(paths[0], table))
