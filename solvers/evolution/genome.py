"""How a row of numbers from 0 to 1 stands for a way to drive."""

from dataclasses import replace

import numpy as np

from ...problems import Route
from ...problems.driving.leaders import rule_corners_m
from ...problems.physics.spacing import merge
from ...problems.physics.stretches import Stretches
from ..toolkit import Array, Population, Simulator
from ..toolkit.waiting import with_places_to_lose_time

# A stretch shorter than this share of a leg is not worth switching points of its own.
_SHORTEST_SHARE = 0.01
# Below this share of the mean speed, a stop and a wait are far easier to find than a crawl.
_CRAWL_SHARE = 0.25
# Genes reach this far beyond their range, so that "not at all" is a region and not one point.
_OVERREACH = 0.15


class Genome:
    """The route is cut into stretches. On each the train pulls up to a speed and holds it, coasts
    from a first switching point, and brakes for the stretch's end from a second one."""

    def __init__(self, simulator: Simulator, paced: bool) -> None:
        """If `paced`, each stretch has speeds of its own and the train may wait at its halts, as
        windows and signals can require. Otherwise one holding speed is optimal throughout."""
        self._simulator, route = simulator, simulator.route
        mean_mps = (route.destination_m - route.origin_m) / route.train.running_time_s
        signals_m = rule_corners_m(simulator.leaders if paced else [])
        self._edges_m = _stretch_edges_m(route, signals_m, mean_mps)
        self._end_mps = np.array([simulator.permitted_speed_mps(at) for at in self._edges_m[1:]])
        self._waits_m = _waiting_places_m(route, mean_mps) if paced else []
        self._slowest_mps = 0.0 if paced else mean_mps / 2
        stretches = len(self._end_mps)
        speeds = [stretches, stretches] if paced else [1, 0]
        self._counts = [stretches, stretches, *speeds, len(self._waits_m)]
        self.size = sum(self._counts)
        self.holding_gene = [] if paced else [2 * stretches]

    def run(self, genes: Array) -> Population:
        """Simulate the candidates, each of which is a row of genes."""
        route, count = self._simulator.route, len(genes)
        shares = np.clip(genes * (1 + 2 * _OVERREACH) - _OVERREACH, 0, 1)
        coast, brake, hold, brake_to, waiting = np.hsplit(shares, np.cumsum(self._counts)[:-1])
        # The powers spend most of a gene's range on short braking, high speeds and short waits.
        switches = np.stack([0 * coast, coast, 1 - brake**2 * (1 - coast)], axis=2)
        edges = self._edges_m[:-1, None] + switches * np.diff(self._edges_m)[:, None]
        edges = np.column_stack([edges.reshape(count, -1), np.full(count, route.destination_m)])
        speeds = np.zeros(switches.shape)
        speeds[..., 0] = np.interp(hold**0.5, [0, 1], [self._slowest_mps, route.limit_mps.max()])
        speeds[..., 2] = self._end_mps * (brake_to if brake_to.size else 1)
        waits = dict(zip(self._waits_m, route.train.running_time_s * waiting.T**3, strict=True))
        return self._simulator.run(
            edges,
            np.tile([np.inf, 0, -np.inf], len(self._end_mps)),
            speeds.reshape(count, -1),
            waits,
            within_limits=True,
            # Friction only wastes energy, so it is left to the braking curves if there is a choice.
            friction=not route.stock.max_regenerative_n,
        )


def _waiting_places_m(route: Route, mean_mps: float) -> list[float]:
    """The halts, and a place between each two windows that would have the train crawl."""
    crawling = replace(route, minimum_speed_mps=_CRAWL_SHARE * mean_mps)
    on_the_line = np.setdiff1d(with_places_to_lose_time(crawling).halts_m, route.halts_m)
    return [*filter(route.stops_at, route.halts_m[:-1]), *on_the_line]


def _stretch_edges_m(route: Route, signals_m: list[float], mean_mps: float) -> Array:
    """Optimal driving coasts towards each halt, lower limit and steep descent, so stretches end
    after those. They also end at each window and signal, where the pace may have to change."""
    steep = Stretches.of_sections(route).resistance_n(np.array(mean_mps)) < 0
    inner = route.edges_m[1:-1]
    edges = np.union1d(route.halts_m, [window.position_m for window in route.windows])
    shortest_m = _SHORTEST_SHARE * np.diff(route.halts_m).mean()
    for places in (inner[np.diff(route.limit_mps) < 0], signals_m, inner[steep[:-1] & ~steep[1:]]):
        edges = merge(edges, places, shortest_m)
    return edges
