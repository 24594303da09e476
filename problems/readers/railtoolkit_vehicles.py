"""The vehicles of a train, from one or several files of railtoolkit's rolling stock."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..base import NonNegative, Number, Positive
from ..errors import InputError, did_you_mean
from ..limits import MAX_VEHICLES
from .error_list import read_each
from .railtoolkit import RailtoolkitEntry, entry_ids, locate_entry, open_railtoolkit, read_entry
from .text import shown
from .toml_lines import Location
from .validation import Source

_POWERED_ROTATING_MASS, _WAGON_ROTATING_MASS = 1.09, 1.06

# Makes the error for a cause, at the place that chose the vehicles.
Blame = Callable[[str], InputError]


class _Formation(RailtoolkitEntry):
    formation: list[str] = Field(min_length=1, max_length=MAX_VEHICLES)


class Vehicle(RailtoolkitEntry):
    """Masses are in tonnes, speeds in km/h, forces in N and resistances in per mille."""

    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: Positive
    mass: Positive
    load_limit: NonNegative = 0.0
    mass_traction: Positive | None = None
    speed_limit: Positive = 504.0
    a_braking: Annotated[Number, Field(lt=0)] | None = None
    rotation_mass: Annotated[Number, Field(ge=1, le=3)] | None = None
    base_resistance: NonNegative = 0.0
    rolling_resistance: NonNegative = 0.0
    air_resistance: NonNegative = 0.0
    tractive_effort: list[tuple[NonNegative, NonNegative]] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.driven_mass > self.mass:
            raise ValueError(f"mass_traction: {self.driven_mass:g} is above mass = {self.mass:g}")
        speeds = [speed for speed, _ in self.tractive_effort or ()]
        if speeds != sorted(set(speeds)):
            raise ValueError("tractive_effort: the speeds must increase")
        return self

    @property
    def is_powered(self) -> bool:
        return self.vehicle_type.endswith("unit")

    @property
    def driven_mass(self) -> float:
        return self.mass_traction or self.mass

    @property
    def rotating_mass_factor(self) -> float:
        usual = _POWERED_ROTATING_MASS if self.is_powered else _WAGON_ROTATING_MASS
        return self.rotation_mass or usual


def read_vehicles(
    paths: Sequence[Path], wanted: str | None, formation: Sequence[str] | None, blame: Blame
) -> list[Vehicle]:
    """The vehicles of `formation`, or else those of the train or the vehicle with the id `wanted`.

    With neither, they are those of the first train, or the only vehicle if there is no train.
    """
    files = [open_railtoolkit(path, "rolling stock", "vehicles", "trains") for path in paths]
    trains, vehicles = (_entries(files, key) for key in ("trains", "vehicles"))
    if formation is None and (wanted in trains or (trains and wanted is None)):
        file, _ = trains[next(iter(trains)) if wanted is None else wanted][0]
        at = locate_entry(file, "trains", entry_ids(file, "trains"), wanted)
        formation = read_entry(file, _Formation, at).formation
        return _formed(vehicles, formation, lambda cause: file.error((*at, "formation"), cause))
    if formation is None and wanted is None and len(vehicles) > 1:
        names = ", ".join(map(shown, list(vehicles)[:20]))
        raise blame(
            f"there is no train, but there are the vehicles {names}; choose one with `id`, or "
            "list those of the train as `formation`"
        )
    if wanted is not None and wanted not in vehicles:
        raise blame(_unknown(wanted, [*trains, *vehicles]))
    return _formed(vehicles, formation or ([*vehicles] if wanted is None else [wanted]), blame)


_Entries = dict[Any, list[tuple[Source, Location]]]


def _entries(files: Sequence[Source], key: str) -> _Entries:
    """The places of the entries of the list `key` in all files, by their id."""
    places: _Entries = {}
    for file in files:
        for index, entry_id in enumerate(entry_ids(file, key) if key in file.data else ()):
            usable_id = entry_id if isinstance(entry_id, str) else None
            places.setdefault(usable_id, []).append((file, (key, index)))
    return places


def _unknown(wanted: str, ids: Sequence[Any]) -> str:
    return f"no entry has the id {shown(wanted)}; {did_you_mean(wanted, filter(None, ids))}"


def _formed(vehicles: _Entries, formation: Sequence[str], blame: Blame) -> list[Vehicle]:
    counts = Counter(formation)

    def read_alike(vehicle_id: str) -> list[Vehicle]:
        if not vehicles:
            raise blame("there are no vehicles; list their files too, as in file = [..., ...]")
        if vehicle_id not in vehicles:
            raise blame(_unknown(vehicle_id, list(vehicles)))
        first, *others = (read_entry(file, Vehicle, at) for file, at in vehicles[vehicle_id])
        if any(other != first for other in others):
            raise blame(f"several entries have the id {shown(vehicle_id)}")
        return [first] * counts[vehicle_id]

    train = [vehicle for alike in read_each(read_alike, counts) for vehicle in alike]
    if not any(vehicle.is_powered for vehicle in train):
        raise blame(
            f"has no traction unit or multiple unit, and {shown(formation[0])} cannot pull; to "
            "form a train, list the files of a locomotive and its wagons or coaches as `file`, "
            "and give their ids and numbers as in formation = { loco = 1, wagon = 10 }"
        )
    return train
