"""Differential evolution over switching points, as the baseline of the metaheuristics.

A copy of this file works as a plugin once its solver has another `name`. For that reason it is one
file, and imports railbench by absolute names.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
from pydantic import Field
from scipy.optimize import differential_evolution

from railbench.problems import Feature, Route
from railbench.problems.driving.leaders import rule_corners_m
from railbench.problems.physics.spacing import merge
from railbench.problems.physics.stretches import Stretches
from railbench.solvers import register
from railbench.solvers.planning.loop import Loop
from railbench.solvers.planning.method import LoopSolver, Method
from railbench.solvers.planning.runs import Runs, untracked
from railbench.solvers.toolkit import Array, Population, Simulator
from railbench.solvers.toolkit.waiting import with_places_to_lose_time

__all__ = ["Evolution"]

# The generations are shared among this many epochs. After each, the penalty is tightened and a
# plan is handed in.
_EPOCHS = 10
# Differential evolution's F and CR. A higher F explores for longer, and a high CR suits genes that
# the running time ties together.
_MUTATION, _CROSSOVER = (0.4, 0.8), 0.9
# Holding a low speed is the easiest way to be on time, and would crowd out the search for coasting
# points. So it enters only at this epoch, in half of the population.
_HOLDING_EPOCH = 2
# A miss first costs this many times a rough guess of what a second of running time is worth. The
# price rises while it pays to miss, and a higher first one would hinder the search.
_FIRST_PRICE = 4.0
_PRICE_RISE = 3.0
# Small misses cost little, so that the search can move along the timetable. What counts as small
# falls from a share of the running time to a fixed number of seconds.
_FIRST_LEEWAY_SHARE, _LAST_LEEWAY_S = 0.05, 0.01
# Genes are scattered by this much at most between epochs. More would undo what was found.
_WIDEST_SPREAD = 0.001
# A run that misses by more than this, in s and m/s together, is searched for again with more genes.
_ACCEPTED_MISS = 0.02
# Long runs are simulated in about this many steps. More are slower and lose less at each switch.
_STEPS = 150
# A stretch shorter than this share of a leg is not worth switching points of its own.
_SHORTEST_SHARE = 0.01
# Below this share of the mean speed, a stop and a wait are far easier to find than a crawl.
_CRAWL_SHARE = 0.25
# Genes reach this far beyond their range, so that "not at all" is a region and not one point.
_OVERREACH = 0.15


@register
class Evolution(LoopSolver):
    """Differential evolution over switching points, one train after the other."""

    name = "evolution"
    # Where block signals or a movement authority bind, the search often ends in an invalid plan.
    supports = frozenset(Feature) - {Feature.FIXED_BLOCK, Feature.MOVEMENT_AUTHORITY}

    population: int = Field(120, ge=5, le=10_000, description="Candidate runs in each generation")
    generations: int = Field(
        150, ge=1, le=100_000, description="Generations in each search for a train's run"
    )

    def method(self, loop: Loop) -> Method:
        return _Evolving(loop, self)


class _Evolving(Method):
    def __init__(self, loop: Loop, options: Evolution) -> None:
        super().__init__(loop)
        self._options, self._rng = options, np.random.default_rng(options.run_seed())

    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        """The run that is nearest to valid, and among the valid ones that of the least energy."""
        train = self.traffic.routes[index].train
        ahead = {run.profile.route.train.name: run.profile for run in earlier.values()}
        resolution_s = float(np.clip(train.running_time_s / _STEPS, 2, 10))
        # The simulator would make up the trains ahead, where the loop asks for a run without them.
        problem = self.loop.problem.model_copy(update={} if earlier else {"signalling": None})
        simulator = Simulator(problem, train.name, ahead, resolution_s=resolution_s)
        best_rank = inf, inf
        for paced in (False, True):
            for run in self._search(Genome(simulator, paced), simulator.route):
                rank = max(run.total_miss[0], _ACCEPTED_MISS), run.energy_mj[0]
                if rank < best_rank:
                    best_rank, best = rank, partial(_planned, index, run)
                    self.loop.draft(best)
                self.loop.check_time()
            if best_rank[0] <= _ACCEPTED_MISS or not (simulator.leaders or simulator.route.windows):
                break
        yield best()

    def _search(self, genome: "Genome", route: Route) -> Iterator[Population]:
        """The best run after each epoch."""
        rng, population = self._rng, self._options.population
        genes = rng.random((population, genome.size))
        genes[:, genome.holding_gene] = 1.0
        price_mj = _FIRST_PRICE * _marginal_energy_guess_mj(route)
        # This comes first, as SciPy would bury the message of a route that the train cannot run.
        yield genome.run(genes[:1])

        def cost(columns: Array, price_mj: float, leeway: float) -> Array:
            runs = genome.run(columns.T)
            return runs.energy_mj + price_mj * np.hypot(runs.total_miss, leeway)

        # Rounding down favours the last epochs, which give the punctual runs.
        generations = np.diff(np.arange(_EPOCHS + 1) * self._options.generations // _EPOCHS)
        first_leeway = _FIRST_LEEWAY_SHARE * route.train.running_time_s
        for epoch, leeway in enumerate(np.geomspace(first_leeway, _LAST_LEEWAY_S, _EPOCHS)):
            if epoch == _HOLDING_EPOCH:
                genes[1::2, genome.holding_gene] = rng.random((population // 2, 1))
            elif epoch > _HOLDING_EPOCH:
                # A converged population must spread a little to follow the tighter penalty.
                spread = min(leeway / route.train.running_time_s, _WIDEST_SPREAD)
                genes[1:] += rng.normal(0, spread, genes[1:].shape)
            if not generations[epoch]:
                continue
            # Each epoch gets its share of the time left, so that the last ones are not lost.
            for_later_s = self.loop.time_left_s() * (1 - 1 / (_EPOCHS - epoch))
            found = differential_evolution(
                cost,
                [(0, 1)] * genome.size,
                args=(price_mj, leeway),
                strategy="currenttobest1bin",
                maxiter=int(generations[epoch]),
                mutation=_MUTATION,
                recombination=_CROSSOVER,
                init=genes,
                seed=rng,
                callback=partial(self._has_at_most, for_later_s),
                tol=0,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
            genes, best = found.population, genome.run(found.x[None])
            yield best
            if best.total_miss[0] > leeway:
                price_mj *= _PRICE_RISE

    def _has_at_most(self, time_s: float, *_: object, **__: object) -> bool:
        return self.loop.time_left_s() <= time_s < inf


def _planned(index: int, run: Population) -> Runs:
    return {index: untracked(run.profile(0), run.control(0), 1e6 * run.energy_mj[0])}


def _marginal_energy_guess_mj(route: Route) -> float:
    """The energy to reach and hold the mean speed on level track, for each second of the run."""
    stock, time_s = route.stock, route.train.running_time_s
    speed = (route.destination_m - route.origin_m) / time_s
    watts = len(route.legs) * stock.inertia_kg * speed**2 / 2 / time_s
    return float(watts + speed * stock.running_resistance_n(speed)) / 1e6


class Genome:
    """How a row of numbers from 0 to 1, the genes, stands for a way to drive.

    The route is cut into stretches. On each the train pulls up to a speed and holds it, coasts
    from a first switching point, and brakes for the stretch's end from a second one.
    """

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
