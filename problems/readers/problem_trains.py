"""A problem file's `[[train]]`: stops by index, calls at every stop, journeys and timetables."""

from bisect import bisect_left
from typing import Any

from ..base import SAME_PLACE_M, Frozen, Position
from ..limits import MAX_STOPS
from ..train import Stop
from .file_keys import ProblemKeys, StopKeys, TimetableFile, TrainKeys
from .line import numbered_stops_m
from .problem_source import ProblemSource
from .problem_track import Line
from .services import in_timetable_order
from .sheets import read_sheets
from .timetable import TIMETABLE_COLUMNS, read_timetable
from .toml_lines import Location
from .ttobench_journey import read_ttobench_journey


class _RunEnds(Frozen):
    """The ends of a train's run, which must be valid before stops can be placed between them."""

    origin_m: Position = 0.0
    destination_m: Position | None = None


def resolve_timetable(source: ProblemSource, line: Line) -> bool:
    """Replace the key `timetable` by its trains, and return whether they had clock times."""
    at = ("timetable",)
    named = source.take(ProblemKeys, source.data, ()).timetable
    keys = source.validate(TimetableFile, {"file": named} if isinstance(named, str) else named, at)
    source.require_known_meanings(keys.headings, TIMETABLE_COLUMNS, (*at, "headings"))
    words = [*source.data["stock"], *(name for name, _ in line.stations)]
    path = source.file(keys.file, at)
    sheets = read_sheets(path, only=keys.sheet, headings=keys.headings, expected=words)
    timetable = read_timetable(sheets, line, source.data["stock"])
    trains = in_timetable_order(timetable.trains, line.track.length_m)
    source.data["train"] = [train.model_dump(mode="json") for train in trains]
    source.imported.add(("train",))
    return timetable.has_clock_times


def take_train_keys(source: ProblemSource, table: dict[str, Any], at: Location) -> TrainKeys:
    """Remove the file-only keys from `table`, and apply those that do not depend on the track."""
    if "arrival_s" in table:
        table.setdefault("running_time_s", 1)  # This stands in if the arrival is wrong.
    keys = source.take(TrainKeys, table, at)
    if keys.repeat is not None:
        source.repeats[int(at[-1])] = keys.repeat
    if keys.arrival_s is not None:
        table["running_time_s"] = keys.arrival_s
    return keys


def resolve_train(source: ProblemSource, table: dict[str, Any], at: Location, line: Line) -> None:
    """Replace the file-only keys in `table` by keys of a Train."""
    if "journey" in table:
        places = ["from_stop", "to_stop", "origin_m", "destination_m", "stops", "timing_points"]
        source.refuse_beside("journey", places, table, at)
    if "arrival_s" in table:
        source.refuse_beside("arrival_s", ["running_time_s"], table, at)
    keys = take_train_keys(source, table, at)
    stops_m = numbered_stops_m(line.track)
    if keys.journey is not None:
        path = source.file(keys.journey, (*at, "journey"))
        journey = read_ttobench_journey(path, line.stretch, line.ttobench_id)
        if "running_time_s" in table:
            del journey["earliest_arrival_s"]
        table.update(journey | table)
    _resolve_ends(source, table, at, keys, stops_m)

    calls = table.get("stops", [])
    are_tables = isinstance(calls, list) and all(isinstance(call, dict) for call in calls)
    if not are_tables or len(calls) > MAX_STOPS:
        return  # The error is reported when the Train is validated.
    for index, call in enumerate(calls):
        here = (*at, "stops", index)
        if (stop := source.take(StopKeys, call, here).stop) is not None:
            source.refuse_beside("stop", ["position_m"], call, here)
            call["position_m"] = source.stop_m(stops_m, stop, (*here, "stop"))
        if keys.dwell_s is not None:
            call.setdefault("dwell_s", keys.dwell_s)
    if keys.dwell_s is not None and keys.journey is None:
        run = source.take(_RunEnds, dict(table), at)
        end = stops_m[-1] if run.destination_m is None else run.destination_m
        between = [s for s in stops_m if run.origin_m + SAME_PLACE_M < s < end - SAME_PLACE_M]
        listed = [source.validate(Stop, call, (*at, "stops", i)) for i, call in enumerate(calls)]
        table["stops"] = _with_calls_at(between, keys.dwell_s, listed)


def _resolve_ends(
    source: ProblemSource, table: dict[str, Any], at: Location, keys: TrainKeys, stops: list[float]
) -> None:
    for key, index, position in (
        ("from_stop", keys.from_stop, "origin_m"),
        ("to_stop", keys.to_stop, "destination_m"),
    ):
        if index is not None:
            source.refuse_beside(key, [position], table, at)
            table[position] = source.stop_m(stops, index, (*at, key))
    first, last = keys.from_stop or 0, len(stops) - 1 if keys.to_stop is None else keys.to_stop
    if first >= last:
        raise source.error(
            (*at, "from_stop" if keys.to_stop is None else "to_stop"),
            f"a train cannot run from stop {first} to stop {last}; to run the line backwards, "
            "set from_stop above to_stop in [track]",
        )


def _with_calls_at(places_m: list[float], dwell_s: float, listed: list[Stop]) -> list[Stop]:
    """Merge a call at each of `places_m` with the listed stops, which take precedence."""
    calls, done = [], 0
    for stop in listed:
        before = bisect_left(places_m, stop.position_m - SAME_PLACE_M)
        calls += [Stop(position_m=place, dwell_s=dwell_s) for place in places_m[done:before]]
        calls.append(stop)
        done = max(done, bisect_left(places_m, stop.position_m + SAME_PLACE_M))
    return calls + [Stop(position_m=place, dwell_s=dwell_s) for place in places_m[done:]]
