"""Station names as other files give them."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from ..base import composed
from ..errors import InputWarning
from ..limits import MAX_NAME_LENGTH
from .cells import Cell, normalised
from .text import NOT_UTF8, UNDECODED, shown

_UNKNOWN_LETTER = "\ufffd"
_NO_STOP = {"", "-", "—", "no", "n", "false", "none", "n/a", "na", "nan", "null"} | {
    *("nein", "falsch", "non", "faux", "nee", "onwaar", "falso", "否")
}
_STOP_MARKS = {"x", "1", "1.0", "1,0", "yes", "y", "true", "stop", "halt", "station"} | {
    *("ja", "j", "wahr", "oui", "vrai", "waar", "si", "sí", "vero", "verdadero", "是")
}


def is_stop(cell: Cell) -> bool:
    """Whether a cell of a column of stops has a name, or a mark such as 1, x or yes."""
    mark = normalised(str(cell)).casefold()
    return mark not in _NO_STOP and bool(mark.strip("0.,"))


def station_name(cell: Cell) -> str:
    """The text in a column of stops, unless it only marks the stop."""
    name = str(cell) if isinstance(cell, str) else shown(cell)
    mark = normalised(name).casefold()
    is_symbol = not UNDECODED.search(mark) and not any(map(str.isalnum, mark))
    return name if is_stop(mark) and mark not in _STOP_MARKS and not is_symbol else ""


def stop_names(path: Path, names: Sequence[str]) -> dict[str, list[str]]:
    """Return the `stop_names` key of a Track, or no key if no stop has a name.

    A name changes no result, so one that cannot be decoded gets only a warning.
    """
    tidied = [UNDECODED.sub(_UNKNOWN_LETTER, " ".join(composed(name).split())) for name in names]
    if damaged := [name for name in tidied if _UNKNOWN_LETTER in name]:
        remark = f"{path}: the station name {shown(damaged[0])} {NOT_UTF8}"
        warnings.warn(remark, InputWarning, stacklevel=2)
    return {"stop_names": [name[:MAX_NAME_LENGTH] for name in tidied]} if any(tidied) else {}
