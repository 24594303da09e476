"""The part of a track between two of its stops, in either direction."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..base import SAME_PLACE_M
from ..track import Curve, Gradient, NeutralSection, SpeedLimit, Track, Tunnel
from .units import rounded_m


def numbered_stops_m(track: Track) -> list[float]:
    """The positions that stop indices refer to: the start, the stops on the way, and the end."""
    inner = [stop for stop in track.stops_m if SAME_PLACE_M < stop < track.length_m - SAME_PLACE_M]
    return [0.0, *inner, track.length_m]


@dataclass(frozen=True)
class Stretch:
    """A part of a line. It is run backwards if `to_m` is less than `from_m`."""

    from_m: float
    to_m: float

    @property
    def direction(self) -> int:
        return 1 if self.to_m > self.from_m else -1

    @property
    def length_m(self) -> float:
        return self.position_m(self.to_m)

    def position_m(self, line_m: float) -> float:
        """Convert a position on the whole line to a position on this stretch."""
        return rounded_m(self.direction * (line_m - self.from_m))

    def cut(self, line: Track) -> dict[str, Any]:
        """Return the data of a Track that covers only this stretch."""
        places = [(self.position_m(stop), _name_at(line, stop)) for stop in numbered_stops_m(line)]
        stops = {place: name for place, name in sorted(places) if 0 <= place <= self.length_m}
        return {
            "length_m": self.length_m,
            "speed_limits": [
                {"from_m": start, "limit_mps": limit.limit_mps}
                for limit, start, _, _ in self._pieces(line.speed_limits, line.length_m)
            ],
            "gradients": [
                {"from_m": start, "permille": self.direction * gradient.permille + 0.0}
                for gradient, start, _, _ in self._pieces(line.gradients, line.length_m)
            ],
            "curves": list(self._curves(line)),
            "tunnels": list(self._spans(line.tunnels)),
            "neutral_sections": list(self._spans(line.neutral_sections)),
            "stops_m": list(stops),
            "stop_names": list(stops.values()) if any(stops.values()) else [],
        }

    def _clipped(self, start_m: float, end_m: float) -> tuple[float, float]:
        first, last = sorted((self.position_m(start_m), self.position_m(end_m)))
        return max(first, 0.0), min(last, self.length_m)

    def _pieces(
        self, entries: Sequence[SpeedLimit | Gradient | Curve], line_length_m: float
    ) -> Iterator[tuple[Any, float, float, float]]:
        """Yield each entry in running order, with its start and end here and its uncut length."""
        ends = [*(entry.from_m for entry in entries), line_length_m][1:]
        for entry, line_end in list(zip(entries, ends, strict=True))[:: self.direction]:
            start, end = self._clipped(entry.from_m, line_end)
            if start < end:
                yield entry, start, end, line_end - entry.from_m

    def _curves(self, line: Track) -> Iterator[dict[str, float | None]]:
        curves = line.curves
        if curves and curves[0].from_m > 0:
            # When the line is run backwards, the straight start of the line ends the last curve.
            curves = (Curve(from_m=0), *curves)
        for curve, start, end, length in self._pieces(curves, line.length_m):
            entered = self.position_m(curve.from_m)
            first, last = (
                self.direction * radius_along_m(curve, abs(place - entered), length) + 0.0
                for place in (start, end)
            )
            clothoid = last if last != first else None
            yield {"from_m": start, "radius_m": first, "end_radius_m": clothoid}

    def _spans(self, spans: Sequence[Tunnel | NeutralSection]) -> Iterator[dict[str, float]]:
        for span in spans[:: self.direction]:
            start, end = self._clipped(span.from_m, span.from_m + span.length_m)
            if start < end:
                yield span.model_dump() | {"from_m": start, "length_m": rounded_m(end - start)}


def _name_at(line: Track, position_m: float) -> str:
    index = bisect_left(line.stops_m, position_m - SAME_PLACE_M)
    is_named = index < len(line.stop_names) and line.stops_m[index] <= position_m + SAME_PLACE_M
    return line.stop_names[index] if is_named else ""


def radius_along_m(curve: Curve, along_m: float, length_m: float) -> float:
    if curve.end_radius_m in (None, curve.radius_m) or along_m < SAME_PLACE_M:
        return curve.radius_m
    if along_m > length_m - SAME_PLACE_M:
        return curve.end_radius_m or 0.0
    first, last = curve.curvatures
    curvature = first + (last - first) * along_m / length_m
    return 1 / curvature if abs(curvature) > 1e-12 else 0.0
