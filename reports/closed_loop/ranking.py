"""Ranks methods in the closed loop: by the share of valid runs, and then by excess energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import compress
from math import inf

import numpy as np

from ..analysis.ranking import ENERGY_NOISE_SHARE
from ..analysis.selection import grouped
from ..data import Run
from .intervals import Estimate, mean_estimate, share_difference
from .scores import Score, score_methods

TIE_POINTS = 100 * ENERGY_NOISE_SHARE


@dataclass(frozen=True, eq=False)
class Duel:
    """Two methods on the same problems. Each difference is the first less the second, in points."""

    first: Score
    second: Score

    @cached_property
    def valid_points(self) -> Estimate:
        first, second = self.first, self.second
        return share_difference(first.valid_shares, second.valid_shares, first.sampling)

    @cached_property
    def excess_points(self) -> Estimate:
        """Over the trials in which both are valid, so neither gains by failing the costly ones."""
        differences = self.first.excesses_pct - self.second.excesses_pct
        return mean_estimate(differences, self.first.sampling)

    @property
    def are_equally_valid(self) -> bool:
        return _valid_share(self.first) == _valid_share(self.second)

    @property
    def both_valid(self) -> int:
        return int(np.count_nonzero(self.first.valid_shares * self.second.valid_shares))

    @property
    def excess_sign(self) -> int:
        """1 if the first uses more energy, -1 if less, and 0 for a tie or if that is unknown."""
        points = self.excess_points.mean or 0.0
        return (points > TIE_POINTS) - (points < -TIE_POINTS)

    @property
    def shown_excess_sign(self) -> int:
        """The same, but also 0 if chance could explain the difference."""
        return self.excess_sign * abs(self.excess_points.shown_sign)


@dataclass(frozen=True, eq=False)
class League:
    """All methods that were given each of these problems, scored on them alone, best first."""

    problems: tuple[str, ...]
    ranks: dict[Score, int]

    @property
    def scores(self) -> list[Score]:
        return list(self.ranks)

    @property
    def leaders(self) -> list[Score]:
        return [score for score, rank in self.ranks.items() if rank == 1]


@dataclass(frozen=True, eq=False)
class Leaderboard:
    """`scores` has each method on all of its own problems, in the order of the `leagues`."""

    leagues: Sequence[League]
    scores: Sequence[Score]

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(name for league in self.leagues for name in league.problems))


def closed_loop_leaderboard(runs: Sequence[Run]) -> Leaderboard | None:
    """None if none of the runs is in the closed loop."""
    scores = {score.variant: score for score in score_methods(runs)}
    leagues = _leagues(list(scores.values()))
    order = dict.fromkeys(score.variant for league in leagues for score in league.scores)
    return Leaderboard(leagues, [scores[variant] for variant in order]) if scores else None


def _leagues(scores: Sequence[Score]) -> list[League]:
    """A league for each set of problems that some method was given, the largest first.

    Shares and means over different problems cannot be compared, and one who chose easy problems
    must not lead. So a method is ranked only on problems that all its rivals had too.
    """
    found = []
    for problems in dict.fromkeys(score.problems for score in scores):
        rivals = [score.on(problems) for score in scores if set(problems) <= set(score.problems)]
        found.append(League(problems, _ranks(rivals)))
    return sorted(found, key=lambda league: (-len(league.problems), -len(league.ranks)))


def _valid_share(score: Score) -> Fraction:
    return Fraction(len(score.valid_runs), score.due)


def _ranks(scores: Sequence[Score]) -> dict[Score, int]:
    def order(score: Score) -> float:
        return inf if score.excess_pct.mean is None else score.excess_pct.mean

    by_share = grouped(scores, _valid_share)
    ranks: dict[Score, int] = {}
    for share in sorted(by_share, reverse=True):
        for tied in _ties_by_excess(sorted(by_share[share], key=order)):
            ranks |= dict.fromkeys(tied, len(ranks) + 1)
    return ranks


def _ties_by_excess(scores: Sequence[Score]) -> list[list[Score]]:
    """The methods in groups that tie, best first. Each is ahead of those that it beats in a duel.

    Duels are over different trials, so they can go round in a circle. Methods in a circle tie.
    """
    from scipy.sparse.csgraph import shortest_path

    beats = np.array([[Duel(a, b).excess_sign < 0 for b in scores] for a in scores], float)
    reaches = np.isfinite(shortest_path(beats))
    ahead_of = reaches & ~reaches.T
    groups, left = [], np.full(len(scores), True)
    while left.any():
        unbeaten = left & ~ahead_of[left].any(axis=0)
        groups.append(list(compress(scores, unbeaten)))
        left &= ~unbeaten
    return groups
