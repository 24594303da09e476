"""Tracks from TTOBench's JSON."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..track import Track
from .stop_names import stop_names
from .text import shown
from .ttobench import TTOBenchFile
from .units import AREA, LENGTH, SLOPE, SPEED, rounded_m
from .validation import Location, checked

_FIELDS = {
    "stops_m": "stops",
    "length_m": "stops",
    "speed_limits": "speed limits",
    "gradients": "gradients",
    "curves": "curvatures",
    "tunnels": "tunnels",
}
_RADII = {"radius at start": LENGTH, "radius at end": LENGTH}


def read_ttobench_track(path: Path) -> tuple[Track, str | None]:
    """Return the whole line, and the id by which journeys refer to it."""
    file = TTOBenchFile(path, "track", [*_FIELDS.values(), "length", "timing points"])

    def error(location: Location, cause: str) -> InputError:
        place = [
            f"entry {part + 1}" if isinstance(part, int) else _FIELDS[part] if depth == 0 else part
            for depth, part in enumerate(location)
        ]
        return file.error(", ".join(place), cause)

    track = checked(Track, _track_data(file), error)
    file.warn_of_unmodelled_fields()
    return track, file.metadata_text("id")


def _stops(file: TTOBenchFile) -> tuple[list[float], list[str]]:
    stops = [rounded_m(stop) for stop in file.values("stops", LENGTH)]
    if len(stops) < 2 or stops[0] != 0:
        raise file.error("stops", "must start with 0 and end with the length of the track")
    for field in ("length", "timing points"):
        if field in file:
            file.warn(shown(field), "has no effect beside 'stops'")
    if (names := file.metadata("station names")) is None:
        return stops, []
    if isinstance(names, list) and [type(name) for name in names] == [str] * len(stops):
        return stops, names
    file.warn("metadata, station names", "is not a list of one name for each stop, and is left out")
    return stops, []


def _timing_points(file: TTOBenchFile) -> tuple[list[float], list[str]]:
    """Newer tracks have a length and named places, at any of which a train may stop."""
    length_m = rounded_m(file.value("length", LENGTH) or 0.0)
    places = file.named_places("timing points", LENGTH) if "timing points" in file else []
    stops = [rounded_m(position) for position, _ in places]
    if stops != sorted(set(stops)) or not all(0 <= stop <= length_m for stop in stops):
        raise file.error("timing points", "positions must increase, from 0 up to the 'length'")
    names = {0.0: "", length_m: ""} | dict(zip(stops, (name for _, name in places), strict=True))
    return sorted(names), [names[stop] for stop in sorted(names)]


def _track_data(file: TTOBenchFile) -> dict[str, Any]:
    stops, names = _stops(file) if "stops" in file or "length" not in file else _timing_points(file)
    limits = file.rows("speed limits", {"position": LENGTH, "velocity": SPEED})
    data: dict[str, Any] = {
        "stops_m": stops,
        "length_m": max(stops),
        "speed_limits": [{"from_m": rounded_m(at), "limit_mps": limit} for at, limit in limits],
    }
    data |= stop_names(file.path, names)
    if "gradients" in file:
        rows = file.rows("gradients", {"position": LENGTH, "slope": SLOPE})
        data["gradients"] = [{"from_m": rounded_m(at), "permille": slope} for at, slope in rows]
    if "curvatures" in file:
        data["curves"] = [
            {
                "from_m": rounded_m(at),
                "radius_m": first or 0.0,
                "end_radius_m": None if first == last else last or 0.0,
            }
            for at, first, last in file.rows("curvatures", {"position": LENGTH} | _RADII, _RADII)
        ]
    if "tunnels" in file:
        rows = file.rows("tunnels", {"position": LENGTH, "length": LENGTH, "cross section": AREA})
        data["tunnels"] = [
            {"from_m": rounded_m(at), "length_m": rounded_m(length), "cross_section_m2": area}
            for at, length, area in rows
            if length != 0
        ]
    return data
