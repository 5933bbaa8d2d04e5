"""A linear program written as sums of dictionaries, and solved by HiGHS."""

import functools
from collections import defaultdict

from scipy.optimize import linprog
from scipy.sparse import coo_array


class InfeasibleError(Exception):
    pass


def combine(*weighted):
    """A sum of (factor, expression). An expression maps columns, and None for 1, to factors."""
    result = defaultdict(float)
    for factor, expression in weighted:
        for column, value in expression.items():
            result[column] += factor * value
    return result


def total(expressions):
    return combine(*((1, each) for each in expressions))


ONE = {None: 1.0}


class Lp:
    def __init__(self):
        self.bounds = []
        self.rows = []

    def variable(self, lower=None, upper=None):
        self.bounds.append((lower, upper))
        return {len(self.bounds) - 1: 1.0}

    def at_most(self, expression, limit):
        self.rows.append(combine((1, expression), (-limit, ONE)))

    def between(self, lower, expression, upper):
        if upper is not None:
            self.at_most(expression, upper)
        if lower is not None:
            self.at_most(combine((-1, expression)), -lower)

    def maximise(self, objective):
        """Returns a function that evaluates expressions at the optimum."""
        entries = [
            (v, i, j) for i, row in enumerate(self.rows) for j, v in row.items() if j is not None
        ]
        values, rows, columns = zip(*entries, strict=True)
        solve = functools.partial(
            linprog,
            [-objective.get(j, 0) for j in range(len(self.bounds))],
            A_ub=coo_array((values, (rows, columns)), shape=(len(self.rows), len(self.bounds))),
            b_ub=[-row.get(None, 0) for row in self.rows],
            bounds=self.bounds,
        )
        tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        result = solve(options=tight)
        if result.status == 4:  # The simplex method sometimes gives up.
            result = solve(method="highs-ipm", options=tight | {"presolve": False})
        if result.status == 2:
            raise InfeasibleError
        assert result.status == 0, result.message
        return lambda e: sum(v * (1 if j is None else result.x[j]) for j, v in e.items())
