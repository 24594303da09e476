"""A problem file's `[[train]]`: stops by index, calls at every stop, and journeys."""

from bisect import bisect_left
from typing import Any

from ..base import SAME_PLACE_M, Frozen, Position
from ..limits import MAX_STOPS
from ..train import Stop
from .file_keys import StopKeys, TrainKeys
from .line import numbered_stops_m
from .problem_source import ProblemSource
from .problem_track import Line
from .toml_lines import Location
from .ttobench_journey import read_ttobench_journey


class _RunEnds(Frozen):
    """The ends of a train's run, which must be valid before stops can be placed between them."""

    origin_m: Position = 0.0
    destination_m: Position | None = None


def resolve_train(source: ProblemSource, table: dict[str, Any], at: Location, line: Line) -> None:
    """Replace the file-only keys in `table` by keys of a Train."""
    if "journey" in table:
        places = ["from_stop", "to_stop", "origin_m", "destination_m", "stops", "timing_points"]
        source.refuse_beside("journey", places, table, at)
    keys = source.take(TrainKeys, table, at)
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
