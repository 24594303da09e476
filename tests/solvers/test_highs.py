"""How HiGHS is called."""

import highspy
import pytest
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var

from railbench.solvers.milp import highs


def knapsack(weight=3.0):
    model = ConcreteModel()
    model.take = Var(range(3), domain=Binary)
    first, second, third = model.take.values()
    model.fits = Constraint(expr=weight * first + 2 * second + 2 * third <= 4)
    model.cost = Objective(expr=-5 * first - 3 * second - 3 * third)
    return model


def taken(model):
    assert highs.solve(model, [], list, 0.0, 10.0).found
    return [round(variable.value) for variable in model.take.values()]


@pytest.mark.parametrize(("limit", "threads"), [(None, 1), ("1", 1), ("2", 2), ("many", 1)])
def test_highs_gets_the_runs_thread_limit_or_else_one_thread(monkeypatch, limit, threads):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if limit:
        monkeypatch.setenv("OMP_NUM_THREADS", limit)
    used, run = set(), highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda h: used.add(h.getOptions().threads) or run(h))
    assert taken(knapsack()) == [0, 1, 1]
    assert used == {threads}


def test_the_callers_own_use_of_highs_may_have_another_number_of_threads():
    def own_run():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 3)
        own.addVariable(0, 1, obj=1)
        return own.run()

    assert own_run() == highspy.HighsStatus.kOk
    assert taken(knapsack()) == [0, 1, 1]
    assert own_run() == highspy.HighsStatus.kOk


def test_a_model_that_highs_refuses_is_an_error_and_not_infeasible():
    with pytest.raises(RuntimeError, match="refused the model"):
        taken(knapsack(weight=1e30))
