"""The part of a track between two of its stops, in either direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..base import SAME_PLACE_M
from ..track import Curve, Gradient, SpeedLimit, Track
from .units import tidy_m


def numbered_stops_m(track: Track) -> list[float]:
    """What an index of a stop counts: the track's start, the stops on the way, and its end."""
    inner = [stop for stop in track.stops_m if SAME_PLACE_M < stop < track.length_m - SAME_PLACE_M]
    return [0.0, *inner, track.length_m]


@dataclass(frozen=True)
class Stretch:
    """From one position of a whole line to another, which may be the lower."""

    from_m: float
    to_m: float

    @property
    def direction(self) -> int:
        return 1 if self.to_m > self.from_m else -1

    @property
    def length_m(self) -> float:
        return self.place(self.to_m)

    def place(self, line_m: float) -> float:
        """Where a position of the whole line lies on the stretch."""
        return tidy_m(self.direction * (line_m - self.from_m))

    def cut(self, line: Track) -> dict[str, Any]:
        """The data of a Track."""
        stops = sorted(self.place(stop) for stop in numbered_stops_m(line))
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
            "tunnels": list(self._tunnels(line))[:: self.direction],
            "stops_m": [stop for stop in stops if 0 <= stop <= self.length_m],
        }

    def _clipped(self, start_m: float, end_m: float) -> tuple[float, float]:
        first, last = sorted((self.place(start_m), self.place(end_m)))
        return max(first, 0.0), min(last, self.length_m)

    def _pieces(
        self, entries: Sequence[SpeedLimit | Gradient | Curve], line_length_m: float
    ) -> Iterator[tuple[Any, float, float, float]]:
        """In running order: an entry, its start and end on the stretch, and its whole length."""
        ends = [*(entry.from_m for entry in entries), line_length_m][1:]
        for entry, line_end in list(zip(entries, ends, strict=True))[:: self.direction]:
            start, end = self._clipped(entry.from_m, line_end)
            if start < end:
                yield entry, start, end, line_end - entry.from_m

    def _curves(self, line: Track) -> Iterator[dict[str, float | None]]:
        curves = line.curves
        if curves and curves[0].from_m > 0:
            # Run backwards, the first curve needs an entry that ends it.
            curves = (Curve(from_m=0), *curves)
        for curve, start, end, length in self._pieces(curves, line.length_m):
            entered = self.place(curve.from_m)
            first, last = (
                self.direction * _radius_m(curve, abs(place - entered), length) + 0.0
                for place in (start, end)
            )
            clothoid = last if last != first else None
            yield {"from_m": start, "radius_m": first, "end_radius_m": clothoid}

    def _tunnels(self, line: Track) -> Iterator[dict[str, float]]:
        for tunnel in line.tunnels:
            start, end = self._clipped(tunnel.from_m, tunnel.from_m + tunnel.length_m)
            if start < end:
                yield tunnel.model_dump() | {"from_m": start, "length_m": tidy_m(end - start)}


def _radius_m(curve: Curve, along_m: float, length_m: float) -> float:
    if curve.end_radius_m in (None, curve.radius_m) or along_m < SAME_PLACE_M:
        return curve.radius_m
    if along_m > length_m - SAME_PLACE_M:
        return curve.end_radius_m or 0.0
    first, last = curve.curvatures
    curvature = first + (last - first) * along_m / length_m
    return 1 / curvature if abs(curvature) > 1e-12 else 0.0
