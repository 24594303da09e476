"""The plugin that `railbench new-solver` writes."""

import keyword
import re
from pathlib import Path
from string import Template

from ...problems import InputError
from ...solvers.registry import DuplicateNameError
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from .catalog import Catalog

_GOOD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")


def write_plugin(name: str, folder: Path, is_controller: bool = False) -> Path:
    if not _GOOD_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a plugin file: start with a letter, and use up to 64 letters, "
            "digits, - and _"
        )
    with Sandbox(Limits()) as sandbox:
        if taken := Catalog(sandbox).declared(name):
            raise DuplicateNameError(name, f"the one in {taken.source.label}", "the new one")
    source = Path(__file__).with_name(f"{'controller' if is_controller else 'plugin'}.py.template")
    template = Template(source.read_text(encoding="utf-8"))
    class_name = "".join(part.capitalize() for part in re.split("[-_]", name))
    if keyword.iskeyword(class_name) or re.search(rf"import .*\b{class_name}\b", template.template):
        class_name = f"My{class_name}"
    path = folder / f"{name}.py"
    if path.exists():
        raise InputError(f"{path}: exists already, and is left as it is")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(template.substitute(name=name, class_name=class_name))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path
