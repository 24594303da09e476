import numpy as np
import pytest

from support.builders import ELECTRIC, problem_of


def test_one_force_is_cut_to_the_range_that_arrays_get():
    limits = {"max_acceleration_mps2": 0.5, "max_deceleration_mps2": 0.9}
    envelope = problem_of(stock=ELECTRIC | limits).stock["stock"].envelope
    rng = np.random.default_rng(0)
    demand, resistance, speed = rng.uniform([-4e5, -3e5, 0.1], [4e5, 3e5, 40], (500, 3)).T
    one_by_one = list(map(envelope.delivered_n, demand, resistance, speed))
    assert one_by_one == pytest.approx(np.clip(demand, *envelope.force_range_n(resistance, speed)))
