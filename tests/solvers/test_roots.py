from math import cos

import pytest

from railbench.solvers.toolkit.roots import last_not_negative


@pytest.mark.parametrize(
    ("function", "root"),
    [(lambda x: cos(x) - x, 0.7390851332), (lambda x: 1.0 if x < 0.3 else -1e7, 0.3)],
)
def test_the_root_is_approached_from_the_side_that_is_not_negative(function, root):
    found = last_not_negative(function, 0.0, 2.0, 1e-9)
    assert function(found) >= 0
    assert found == pytest.approx(root, abs=1e-8)
