"""From where the nonlinear programs start, for one train and for all together."""

from collections.abc import Iterator

import numpy as np

from ...problems import flat_out
from ...problems.driving import Leader, worst_breach
from ..planning.loop import Loop
from ..planning.method import Method
from ..planning.runs import Runs, simulated
from ..toolkit import Profile, paced_profile
from ..toolkit.accuracy import lateness_s
from ..toolkit.signals import binding_signals
from .optimiser import Optimiser
from .transcription import Transcription

# From a start that is this much too early somewhere, the continuation steps find poor optima.
_FAR_TOO_EARLY_S = 45.0


class NonlinearProgramming(Method):
    def __init__(self, loop: Loop, transcription: Transcription, skips_slack_signals: bool) -> None:
        """With `skips_slack_signals`, a train is planned alone first, and left so if safe."""
        super().__init__(loop)
        self._optimise = Optimiser(loop, transcription).optimise
        self._skips_slack_signals = skips_slack_signals
        self._any_held_up = False

    def plan_train(self, index: int, earlier: Runs) -> Iterator[Runs]:
        route, fixed = self.traffic.routes[index], simulated(earlier)
        ahead = self.traffic.leaders(index, fixed)
        start = paced_profile(route, flat_out(route, step_m=100.0))
        if ahead and self._skips_slack_signals:
            alone = self.loop.lone_runs.run_of(index) or self._optimise({index: start}, {})
            if self.is_sound(index, earlier | alone):
                yield alone
                return
            start, self._any_held_up = alone[index].profile, True

        def miss(guess: Profile) -> float:
            return lateness_s(guess) + worst_breach(ahead, guess)

        # In a convoy, the run of the train ahead is nearer the solution than a free run is.
        copies = [
            Profile(route, other.position_m, other.kinetic)
            for other, _ in ahead
            if other.route.stock == route.stock
            and np.array_equal(other.route.halts_m, route.halts_m)
        ]
        start = min([start, *copies], key=miss) if copies else start
        for profile, safe in self._starts(index, ahead, start):
            runs = self._optimise({index: profile}, fixed, safe)
            yield runs
            if self.is_sound(index, earlier | runs):
                return

    def _starts(
        self, index: int, ahead: list[Leader], free: Profile
    ) -> Iterator[tuple[Profile, bool]]:
        """The program has local optima, so each further start is nearer to a safe run."""
        if worst_breach(ahead, free) < _FAR_TOO_EARLY_S:
            yield free, False
        if ahead:
            yield self.green_wave(index, ahead), False
        yield self.ordinary_run(index, ahead), True

    def plan_together(self, greedy: Runs) -> Iterator[Runs]:
        if self._skips_slack_signals and not self._any_held_up:
            return
        starts, real = {index: run.profile for index, run in greedy.items()}, simulated(greedy)
        yield self._optimise(starts, {}, safe=True)
        signals = (binding_signals(self.traffic.leaders(i, real), real[i]) for i in real)
        if any(len(each.releases_m) for each in signals):
            # Fading caps can lead to another local optimum, which is as often worse as better.
            yield self._optimise(starts, {})
