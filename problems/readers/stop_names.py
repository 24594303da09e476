"""Station names as other files give them."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from ..base import composed
from ..errors import InputWarning
from ..limits import MAX_NAME_LENGTH
from .text import NOT_UTF8, UNDECODED, shown

_UNKNOWN_LETTER = "\ufffd"


def stop_names(path: Path, names: Sequence[str]) -> dict[str, list[str]]:
    """Return the `stop_names` key of a Track, or no key if no stop has a name.

    A name changes no result, so one that cannot be decoded gets only a warning.
    """
    tidied = [UNDECODED.sub(_UNKNOWN_LETTER, " ".join(composed(name).split())) for name in names]
    if damaged := [name for name in tidied if _UNKNOWN_LETTER in name]:
        remark = f"{path}: the station name {shown(damaged[0])} {NOT_UTF8}"
        warnings.warn(remark, InputWarning, stacklevel=2)
    return {"stop_names": [name[:MAX_NAME_LENGTH] for name in tidied]} if any(tidied) else {}
