"""What railtoolkit's files share: a schema, and lists of entries that each have an id."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from ..errors import did_you_mean
from .text import read_json, read_lenient_text, shown
from .toml_lines import Location
from .validation import Model, Source

FIRST_VERSION = "2022.05"
_VERSIONS = (FIRST_VERSION, "2024.07")
# TTOBench, the other format in JSON, has none of these keys.
_OWN_KEY = re.compile(r'"(?:schema_version|characteristic_sections|vehicle_type|formation)"\s*:')
_DESCRIPTIVE = ("name", "description", "UUID", "picture", "power_type")


class RailtoolkitEntry(BaseModel):
    """A path, train or vehicle. The schema allows further keys, so they only get a warning."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)

    id: str


def is_railtoolkit(path: Path) -> bool:
    if is_json(path):
        return _OWN_KEY.search(read_lenient_text(path)) is not None
    return path.suffix.lower() in (".yaml", ".yml")


def is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def open_railtoolkit(path: Path, kind: str, *keys: str) -> Source:
    """`kind` names the kind of file in messages, and it must have one of the lists `keys`."""
    # Most problems need no YAML, and load faster without the import.
    from .yaml_file import read_yaml

    file = Source(str(path), read_json(path)) if is_json(path) else read_yaml(path)
    if not isinstance(file.data, dict) or file.data.keys().isdisjoint(keys):
        raise file.error((), f"is not railtoolkit {kind}: it has no key {keys[0]!r}")
    if str(version := file.data.get("schema_version")) not in _VERSIONS:
        # The files do not state their units, which another version may change.
        known = " or ".join(map(repr, _VERSIONS))
        cause = f"must be {known}, the versions that railbench reads, not {shown(version)}"
        raise file.error(("schema_version",), cause)
    return file


def entry_ids(file: Source, key: str) -> list[Any]:
    entries = file.data.get(key)
    if not entries or not isinstance(entries, list):
        raise file.error((key,), "must be a list with at least one entry")
    return [each.get("id") if isinstance(each, dict) else None for each in entries]


def locate_entry(file: Source, key: str, ids: Sequence[Any], wanted: str | None) -> Location:
    """The place of the entry of the list `key` with the id `wanted`, or else of the first."""
    if wanted is None:
        if len(ids) > 1:
            advice = "to choose another, set `id` beside `file`"
            file.warn((key,), f"has {len(ids)} entries, and {shown(ids[0])} is used; {advice}")
        return key, 0
    if wanted not in ids:
        known = [each for each in ids if isinstance(each, str)]
        hint = did_you_mean(wanted, known)
        raise file.error((key,), f"no entry has the id {shown(wanted)}; {hint}")
    if ids.count(wanted) > 1:
        raise file.error((key,), f"several entries have the id {shown(wanted)}")
    return key, ids.index(wanted)


def read_entry(file: Source, model: type[Model], at: Location) -> Model:
    entry = file.validate(model, file.data[at[0]][at[1]], at)
    for key in entry.model_extra or ():
        if key not in _DESCRIPTIVE:
            absent = model.model_fields.keys() - entry.model_fields_set
            warn_of_unknown_key(file, (*at, key), absent)
    return entry


def warn_of_unknown_key(file: Source, at: Location, known: Iterable[str]) -> None:
    hint = did_you_mean(str(at[-1]), known)
    file.warn(at, "is not modelled and has no effect" + (f"; {hint}" if hint.endswith("?") else ""))
