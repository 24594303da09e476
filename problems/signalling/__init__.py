"""The signalling systems. A subclass of Signalling in any file of this folder is one."""

from importlib import import_module
from pkgutil import iter_modules

from .system import Signalling

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

SYSTEMS: dict[str, type[Signalling]] = {
    system.model_fields["kind"].default: system for system in Signalling.__subclasses__()
}
