"""Tracks from TTOBench's JSON."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..track import Track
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
    file = TTOBenchFile(path, "track", _FIELDS.values())

    def error(location: Location, cause: str) -> InputError:
        place = [
            f"entry {part + 1}" if isinstance(part, int) else _FIELDS[part] if depth == 0 else part
            for depth, part in enumerate(location)
        ]
        return file.error(", ".join(place), cause)

    track = checked(Track, _track_data(file), error)
    file.warn_of_unmodelled_fields()
    return track, file.metadata("id")


def _track_data(file: TTOBenchFile) -> dict[str, Any]:
    stops = [rounded_m(stop) for stop in file.values("stops", LENGTH)]
    if len(stops) < 2 or stops[0] != 0:
        raise file.error("stops", "must start with 0 and end with the length of the track")
    limits = file.rows("speed limits", {"position": LENGTH, "velocity": SPEED})
    data: dict[str, Any] = {
        "stops_m": stops,
        "length_m": max(stops),
        "speed_limits": [{"from_m": rounded_m(at), "limit_mps": limit} for at, limit in limits],
    }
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
