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


class _Run(Frozen):
    """The part of a Train that has to be sound before calls can be laid out along it."""

    origin_m: Position = 0.0
    destination_m: Position | None = None


def resolve_train(source: ProblemSource, table: dict[str, Any], at: Location, line: Line) -> None:
    """Leaves only the keys of a Train in `table`."""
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
    if not isinstance(calls, list) or len(calls) > MAX_STOPS:
        return  # Validating the Train says what is wrong, here and below.
    if not all(isinstance(call, dict) for call in calls):
        return
    for index, call in enumerate(calls):
        here = (*at, "stops", index)
        if (stop := source.take(StopKeys, call, here).stop) is not None:
            source.refuse_beside("stop", ["position_m"], call, here)
            call["position_m"] = source.stop_m(stops_m, stop, (*here, "stop"))
        if keys.dwell_s is not None:
            call.setdefault("dwell_s", keys.dwell_s)
    if keys.dwell_s is not None and keys.journey is None:
        run = source.validate(
            _Run, {key: table[key] for key in _Run.model_fields & table.keys()}, at
        )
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
    """The listed stops keep their order, and stand for any place at which they are."""
    calls, done = [], 0
    for stop in listed:
        before = bisect_left(places_m, stop.position_m - SAME_PLACE_M)
        calls += [Stop(position_m=place, dwell_s=dwell_s) for place in places_m[done:before]]
        calls.append(stop)
        done = max(done, bisect_left(places_m, stop.position_m + SAME_PLACE_M))
    return calls + [Stop(position_m=place, dwell_s=dwell_s) for place in places_m[done:]]
