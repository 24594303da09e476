"""Whatever a release offered is still offered, in the same form. Additions are welcome.

data/released.json maps each released name to its parameters, and each parameter to how it is
passed and its default. At a release, renew it with `python tests/test_released.py`.
"""

import inspect
import json
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

from railbench.benchmark import load_results
from railbench.benchmark.cli import app
from railbench.benchmark.plugins.solver_table import SolverTable
from railbench.benchmark.suites.suite_file import SuiteTable, bundled_suites
from railbench.problems import bundled_problems
from railbench.problems.readers.file_keys import FILE_KEYS
from railbench.solvers.discovery import bundled_sources, load

TESTS = Path(__file__).parent
RELEASED = TESTS / "data/released.json"
PACKAGES = ("problems", "solvers", "solvers.toolkit", "reports", "benchmark")
REQUIRED = "required"


def default_text(value):
    """An object stands for its class, whose own defaults are held under that class's name."""
    plain = isinstance(value, str | int | float | tuple | list | dict | None)
    return repr(value) if plain else type(value).__name__


def parameters(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        passed = parameter.kind.description
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            passed += f" {position}"
        if parameter.default is not parameter.empty:
            found[parameter.name] = [passed, default_text(parameter.default)]
        else:
            found[parameter.name] = [passed, "" if "variadic" in passed else REQUIRED]
    return found


def model_keys(name, model):
    """A model's keys as a file or a caller spells them, and the choices that each one has."""
    keys = {}
    for key, field in model.model_fields.items():
        default = REQUIRED
        if not field.is_required():
            default = default_text(field.get_default(call_default_factory=True))
        keys[field.alias or key] = ["key", default]
        if get_origin(field.annotation) is Literal:
            yield from ((f"{name} {key} = {choice!r}", {}) for choice in get_args(field.annotation))
    yield name, keys


def class_members(name, cls):
    if issubclass(cls, Enum):
        yield from ((f"{name}.{member.name} = {member.value!r}", {}) for member in cls)
    elif issubclass(cls, BaseException):
        yield from ((f"{name} is a {base.__name__}", {}) for base in cls.__mro__[1:-3])
    elif issubclass(cls, BaseModel):
        yield from model_keys(name, cls)
        yield from ((f"{name}.{field}", {}) for field in cls.model_fields)
    else:
        yield name, parameters(cls)
    if is_dataclass(cls):
        yield from ((f"{name}.{f.name}", {}) for f in fields(cls) if not f.name.startswith("_"))
    ours = [base for base in cls.__mro__ if base.__module__.startswith("railbench")]
    for member in {key for base in ours for key in vars(base) if not key.startswith("_")}:
        if inspect.isroutine(value := getattr(cls, member, None)) and callable(value):
            yield f"{name}.{member}()", parameters(value)
        elif not (member.startswith("model_") or issubclass(cls, Enum)):
            yield f"{name}.{member}", {}


def python_names():
    for package in PACKAGES:
        module = import_module(f"railbench.{package}")
        for member in module.__all__:
            name, value = f"{package}.{member}", getattr(module, member)
            if inspect.isclass(value):
                yield from class_members(name, value)
            else:
                yield name, parameters(value) if inspect.isfunction(inspect.unwrap(value)) else {}


def commands():
    program = get_command(app)
    for name, command in {"": program, **program.commands}.items():
        arguments = [given for given in command.params if given.param_type_name == "argument"]
        found = {}
        for given in command.params:
            default = REQUIRED if given.required else default_text(given.default)
            if given in arguments:
                found[f"argument {arguments.index(given)}"] = ["value", default]
            else:
                passed = "switch" if given.is_flag else "repeatable" if given.multiple else "value"
                found |= {flag: [passed, default] for flag in given.opts}
        yield f"railbench {name}".strip(), found


def columns():
    """A new row's keys, and the types of the columns that a stored folder is read into."""
    check = ["check", "yizhuang-fbs", str(TESTS / "data/yizhuang-fbs-grid.csv"), "--json"]
    row = json.loads(CliRunner().invoke(app, check).stdout)
    yield from ((f"row key {key}", {}) for key in row)
    yield from ((f"row key trains.{key}", {}) for key in row["trains"][0])
    for name, dtype in load_results(TESTS / "harness/format-1").dtypes.items():
        yield f"column {name}: {dtype if dtype.kind in 'fib' else 'text'}", {}


def offered():
    found = dict([*python_names(), *commands(), *columns()])
    found |= {f"problem {name}": {} for name in bundled_problems()}
    found |= {f"suite {name}": {} for name in bundled_suites()}
    models = {"suite file": SuiteTable, "suite file [[solver]]": SolverTable}
    models |= {f"problem file {part.__name__}": keys for part, keys in FILE_KEYS.items()}
    models |= {f"solver {s.name}": s for source in bundled_sources() for s in load(source)}
    for name, model in models.items():
        found.update(model_keys(name, model))
    return found


def breaks(released, current):
    """A parameter may become optional, and one may be added if callers can leave it out."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        was, now = released[name], current[name]
        for key, (passed, default) in was.items():
            if key not in now:
                found.append(f"{name}: {key} is gone")
            elif now[key][0] != passed or default not in (REQUIRED, now[key][1]):
                found.append(f"{name}: {key} was {was[key]} and is {now[key]}")
        found += [f"{name}: needs {key}" for key in now if key not in was and REQUIRED in now[key]]
    return sorted(found)


def test_everything_that_was_released_is_still_offered():
    assert breaks(json.loads(RELEASED.read_text(encoding="utf-8")), offered()) == []


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2: 0, True),
        (lambda a=0, b=1, *, c=2: 0, True),
        (lambda a, b=1: 0, False),
        (lambda z, b=1, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=3, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_only_additions_are_compatible(later, compatible):
    released = {"f": parameters(lambda a, b=1, *, c=2: 0)}
    assert (breaks(released, {"f": parameters(later), "g": {}}) == []) == compatible
    assert breaks(released, {"g": parameters(later)}) == ["f is gone"]


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(held)}" for name, held in sorted(offered().items())]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
