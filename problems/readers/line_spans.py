"""Puts a track together from rows that each apply from one chainage to another."""

import warnings
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from itertools import groupby, pairwise
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, InputWarning
from ..notation import Chainage
from ..track import Curve, Track
from .line import radius_along_m
from .line_columns import DESCENDING, GRADIENTS, LIMITS, QUANTITIES, STATIONS, Quantity
from .line_rows import Span, Station, read_spans, read_stations
from .line_sheets import QuantityTable
from .stop_names import stop_names
from .toml_lines import Location
from .units import rounded_m
from .validation import checked

# Lists often run from 0 to 999 and then from 1000, or are rounded to the metre.
_SEAM_M = 1.001


class _Line(NamedTuple):
    chainage: Chainage
    length_m: float

    def position_m(self, chainage_m: float) -> float:
        return rounded_m(self.chainage.position_m(chainage_m))

    def stretch(self, start_m: float, end_m: float) -> str:
        first, last = (f"{self.chainage.at_m(each):.10g}" for each in (start_m, end_m))
        return f"from chainage {first} m to {last} m"


def track_of_spans(path: Path, tables: Mapping[Quantity, QuantityTable]) -> tuple[Track, Chainage]:
    """The line is as long as its speed limits, and runs in the direction of their rows."""
    if LIMITS not in tables:
        raise InputError(
            f"{path}: has no speed limits; they need the columns from, to and speed_limit, whose "
            "headings in another language `headings` can map"
        )
    spans = {q: read_spans(tables[q], q) for q in QUANTITIES if q in tables and q is not STATIONS}
    stations = read_stations(tables[STATIONS]) if STATIONS in tables else []
    line = _extent(tables[LIMITS], spans, [each.chainage_m for each in stations])
    data: dict[str, Any] = {"length_m": line.length_m}
    pieces: dict[str, tuple[QuantityTable, list[Span]]] = {}
    for quantity, rows in spans.items():
        source = tables[quantity]
        placed = sorted(_placed(rows, quantity, line))
        if quantity is LIMITS:
            placed = list(_lowest_limits(source, placed, line))
        elif quantity.key in ("gradients", "curves"):
            placed = list(_gaps_filled(source, _apart(source, placed, line), quantity, line))
        else:
            placed = _apart(source, placed, line)
        pieces[quantity.key] = source, placed
        data[quantity.key] = [_entry(quantity, span) for span in placed]
    if STATIONS in tables:
        data |= _stops(path, tables[STATIONS], stations, line)

    def error(location: Location, cause: str) -> InputError:
        if len(location) > 2 and location[0] in pieces:
            source, placed = pieces[str(location[0])]
            row = placed[int(location[1])].row
            return source.error(row, f"{cause} (converted to {location[2]})", of_value=True)
        return InputError(": ".join(map(str, [path, *location, cause])))

    track = checked(Track, data, error)
    if GRADIENTS not in tables:
        _warn(f"{path}: has no gradients, so the track is level")
    if line.chainage.direction < 0 and any(gradient.permille for gradient in track.gradients):
        _warn(f"{path}: {DESCENDING}")
    return track, line.chainage


def _warn(remark: str) -> None:
    warnings.warn(remark, InputWarning, stacklevel=3)


def _extent(
    limits: QuantityTable, spans: Mapping[Quantity, list[Span]], stations_m: list[float]
) -> _Line:
    """If the last limit has no end, it holds as far as anything else is listed."""
    direction = 1 if spans[LIMITS][0].end_m > spans[LIMITS][0].start_m else -1
    ends = {
        quantity: [direction * end for span in rows for end in span[:2]]
        for quantity, rows in spans.items()
    }
    first, last = min(ends[LIMITS]), max(ends[LIMITS])
    if last == inf:
        listed = [end for each in ends.values() for end in each if end < inf]
        last = max(listed + [direction * each for each in stations_m])
        if last <= max(end for end in ends[LIMITS] if end < inf):
            raise limits.error(-1, "needs a further row without a limit, to mark the line's end")
    return _Line(Chainage(direction * first + 0.0, direction), rounded_m(last - first))


def _placed(rows: list[Span], quantity: Quantity, line: _Line) -> Iterator[Span]:
    """Turn chainages into positions, and leave out what is off the line."""
    for span in rows:
        start, end = line.position_m(span.start_m), line.position_m(span.end_m)
        value, end_value = span.value, span.end_value
        if end < start:
            # Run the other way, a climb is a descent and a left-hand curve turns right.
            sign = -1 if quantity.key in ("gradients", "curves") else 1
            start, end, value, end_value = end, start, sign * end_value, sign * value
        first, last = max(start, 0.0), min(end, line.length_m)
        if first < last:
            cut = [value, end_value]
            if value != end_value:
                curve = Curve.model_construct(from_m=0, radius_m=value, end_radius_m=end_value)
                cut = [radius_along_m(curve, at - start, end - start) for at in (first, last)]
            yield Span(first, last, span.row, cut[0] + 0.0, cut[1] + 0.0)


def _lowest_limits(source: QuantityTable, spans: list[Span], line: _Line) -> Iterator[Span]:
    """Where limits overlap the lowest holds, as a restriction does within the line speed."""
    waiting, pieces = spans[::-1], list[Span]()
    in_force: list[tuple[float, Span]] = []
    for start, end in pairwise(sorted({edge for span in spans for edge in span[:2]})):
        while waiting and waiting[-1].start_m <= start:
            span = waiting.pop()
            heappush(in_force, (span.value, span))
        while in_force and in_force[0][1].end_m <= start:
            heappop(in_force)
        if in_force:
            lowest = in_force[0][1]
        elif end - start <= _SEAM_M:
            lowest = min(pieces[-1], waiting[-1], key=lambda span: span.value)
        else:
            raise source.error(
                waiting[-1].row,
                f"there is no speed limit {line.stretch(start, end)}; add a row for that gap, or "
                "one with the line speed for the whole line",
            )
        pieces.append(lowest._replace(start_m=start, end_m=end))
    return (next(same) for _, same in groupby(pieces, key=lambda span: span.value))


def _apart(source: QuantityTable, spans: list[Span], line: _Line) -> list[Span]:
    """Join rows that overlap and agree, and refuse those that overlap and differ."""
    kept = spans[:1]
    for span in spans[1:]:
        before = kept[-1]
        overlap_m = before.end_m - span.start_m
        if overlap_m > 0 and _agree(before, span):
            kept[-1] = before._replace(end_m=max(before.end_m, span.end_m))
        elif overlap_m > _SEAM_M or span.start_m == before.start_m or span.end_m <= before.end_m:
            both = line.stretch(span.start_m, min(before.end_m, span.end_m))
            other = source.table.row_name(before.row)
            raise source.error(span.row, f"overlaps {other} {both}, and has another value")
        else:
            kept[-1:] = before._replace(end_m=min(before.end_m, span.start_m)), span
    return kept


def _gaps_filled(
    source: QuantityTable, spans: list[Span], quantity: Quantity, line: _Line
) -> Iterator[Span]:
    """Track that no row covers is level and straight. Only a gap in the gradients is unusual."""
    pieces, gaps, reached_m = [], [], 0.0
    for span in [*spans, Span(line.length_m, line.length_m, -1, 0.0, 0.0)]:
        if span.start_m - reached_m > _SEAM_M:
            gaps.append(Span(reached_m, span.start_m, span.row, 0.0, 0.0))
            pieces.append(gaps[-1])
        pieces.append(span if pieces else span._replace(start_m=0.0))
        reached_m = span.end_m
    if gaps and quantity.key == "gradients":
        more = f" and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        where = line.stretch(*gaps[0][:2]) + more
        _warn(f"{source.table.source}: there is no gradient {where}, so the track is level there")
    if quantity.key == "curves" and not any(span.value or span.end_value for span in pieces):
        return
    yield pieces[0]
    yield from (span for before, span in pairwise(pieces[:-1]) if not _agree(before, span))


def _agree(one: Span, other: Span) -> bool:
    return one.value == one.end_value == other.value == other.end_value


def _entry(quantity: Quantity, span: Span) -> dict[str, float | None]:
    length_m = rounded_m(span.end_m - span.start_m)
    end_radius_m = None if span.end_value == span.value else span.end_value
    entries: dict[str, dict[str, float | None]] = {
        "speed_limits": {"limit_mps": span.value},
        "gradients": {"permille": span.value},
        "curves": {"radius_m": span.value, "end_radius_m": end_radius_m},
        "tunnels": {"length_m": length_m, "cross_section_m2": span.value},
        "neutral_sections": {"length_m": length_m},
    }
    return {"from_m": span.start_m} | entries[quantity.key]


def _stops(
    path: Path, source: QuantityTable, stations: list[Station], line: _Line
) -> dict[str, Any]:
    """Both ends of the line are stops, as in any track table."""
    names: dict[float, str] = {}
    for chainage_m, name, row in stations:
        position_m = line.position_m(chainage_m)
        if not -_SEAM_M <= position_m <= line.length_m + _SEAM_M:
            whole = line.stretch(0, line.length_m)
            raise source.error(row, f"is off the line, whose speed limits reach {whole}")
        for end_m in (0.0, line.length_m):
            position_m = end_m if abs(position_m - end_m) <= _SEAM_M else position_m
        if names.setdefault(position_m, name) != name:
            raise source.error(row, "another station is at the same place")
    stops = dict(sorted(({0.0: "", line.length_m: ""} | names).items()))
    return {"stops_m": list(stops), **stop_names(path, list(stops.values()))}
