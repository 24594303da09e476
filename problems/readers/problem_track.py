"""A problem file's `[track]`, and the blocks that are laid out along it."""

from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

from ..limits import MAX_BLOCKS
from ..notation import Chainage
from ..track import Track
from .file_keys import BlockKeys, TrackKeys
from .line import Stretch, numbered_stops_m
from .line_sheets import LINE_NAMES
from .problem_source import ProblemSource
from .railtoolkit import is_json, is_railtoolkit
from .railtoolkit_path import read_railtoolkit_path
from .stop_names import stop_names
from .track_table import read_track_table
from .ttobench_track import read_ttobench_track
from .units import rounded_m

_AT = ("track",)


class Line(NamedTuple):
    """The problem's track, where it lies on the whole line, and that line's TTOBench id.

    `stations` has the names of the whole line's stops with their positions on the track, which are
    negative or beyond its end for those that are cut off.
    """

    track: Track
    stretch: Stretch
    ttobench_id: str | None
    chainage: Chainage
    stations: list[tuple[str, float]]


def resolve_track(source: ProblemSource, table: dict[str, Any]) -> Line:
    keys = source.take(TrackKeys, table, _AT)
    whole, ttobench_id, chainage = _whole_line(source, keys, table)
    stops = numbered_stops_m(whole)
    first, last = keys.from_stop or 0, len(stops) - 1 if keys.to_stop is None else keys.to_stop
    stretch = Stretch(
        source.stop_m(stops, first, (*_AT, "from_stop")),
        source.stop_m(stops, last, (*_AT, "to_stop")),
    )
    if first == last:
        raise source.error((*_AT, "to_stop"), f"the track would start and end at stop {first}")
    named = zip(whole.stop_names, whole.stops_m, strict=False)
    stations = [(name, stretch.position_m(stop_m)) for name, stop_m in named if name]
    if stretch == Stretch(0.0, whole.length_m):
        return Line(whole, stretch, ttobench_id, chainage, stations)
    start_m, direction = chainage.at_m(stretch.from_m), chainage.direction * stretch.direction
    track = source.validate(Track, stretch.cut(whole), _AT)
    return Line(track, stretch, ttobench_id, Chainage(rounded_m(start_m), direction), stations)


def _whole_line(
    source: ProblemSource, keys: TrackKeys, table: dict[str, Any]
) -> tuple[Track, str | None, Chainage]:
    path = None if keys.file is None else source.file(keys.file, (*_AT, "file"))
    is_running_path = path is not None and is_railtoolkit(path)
    is_table = path is not None and not is_running_path and not is_json(path)
    if keys.sheet is not None and not is_table:
        raise source.error((*_AT, "sheet"), "applies only if `file` is an xlsx workbook")
    if keys.headings is not None and not is_table:
        raise source.error((*_AT, "headings"), "applies only if `file` is a CSV or xlsx table")
    if keys.id is not None and not is_running_path:
        raise source.error((*_AT, "id"), "applies only if `file` is a railtoolkit file")
    if path is None:
        return source.validate(Track, table, _AT), None, Chainage()
    ttobench_id, chainage = None, Chainage()
    place_names: dict[float, str] = {}
    if is_running_path:
        whole, chainage, place_names = read_railtoolkit_path(path, keys.id)
    elif is_table:
        source.require_known_meanings(keys.headings, LINE_NAMES, (*_AT, "headings"))
        whole, chainage = read_track_table(path, keys.sheet, keys.headings)
    else:
        whole, ttobench_id = read_ttobench_track(path)
    if table:
        from_file = {key: value for key, value in whole if value}
        source.refuse_beside("file", list(from_file), table, _AT)
        whole = source.validate(Track, from_file | table, _AT)
    stops_m = numbered_stops_m(whole)
    if not whole.stop_names and any(stop in place_names for stop in stops_m):
        names = stop_names(path, [place_names.get(stop, "") for stop in stops_m])
        whole = source.validate(Track, dict(whole) | {"stops_m": stops_m} | names, _AT)
    return whole, ttobench_id, chainage


def resolve_blocks(source: ProblemSource, table: dict[str, Any], track: Track) -> None:
    """Cut each stretch between stops into the fewest equal blocks within `block_length_m`."""
    at = ("signalling",)
    longest = source.take(BlockKeys, table, at).block_length_m
    if longest is None:
        return
    source.refuse_beside("block_length_m", ["block_ends_m"], table, at)
    ends: list[float] = []
    for start, end in pairwise(numbered_stops_m(track)):
        count = (end - start) / longest - 1e-9
        if len(ends) + count > MAX_BLOCKS:
            raise source.error(
                (*at, "block_length_m"), f"gives more blocks than the limit of {MAX_BLOCKS}"
            )
        count = ceil(count)
        ends += [rounded_m(start + (end - start) * block / count) for block in range(1, count)]
        ends.append(end)
    table["block_ends_m"] = ends
