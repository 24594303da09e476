"""The signalling systems. A subclass of Signalling in any file of this folder is one."""

from importlib import import_module
from inspect import isabstract
from pkgutil import iter_modules
from typing import Any

from .system import Signalling

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def _systems(base: Any) -> dict[str, type[Signalling]]:
    found = {} if isabstract(base) else {base.model_fields["kind"].default: base}
    for subclass in base.__subclasses__():
        found |= _systems(subclass)
    return found


SYSTEMS = _systems(Signalling)
