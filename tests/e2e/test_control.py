"""The raw control problem, through the real server."""

import copy
import math

import control_problems as problems
import pytest
from control_problems import at_most, constant, controls, cost, outcomes, parameter, rows, terms
from harness import refusal

EXACT = {"relative_gap": 1e-9, "absolute_gap": 1e-9}


def solve(server, problem, **fields):
    return server.api.SolveControl({"problem": problem, "solver": EXACT} | fields)


def refused(server, problem, **fields):
    return refusal("INVALID_ARGUMENT", server.api.SolveControl, {"problem": problem} | fields)


@pytest.mark.parametrize("name", problems.PUBLISHED)
def test_both_bounds_reach_the_published_optimum(server, name):
    problem, optimum, tolerance = problems.PUBLISHED[name]
    answer = solve(server, problem)
    assert answer["bound_kind"] == "PROVEN"
    assert answer["lower_bound"] == pytest.approx(optimum, abs=tolerance)
    assert answer["upper_bound"] == pytest.approx(optimum, abs=tolerance)
    assert answer["history"][-1]["lower_bound"] == answer["lower_bound"]


def test_the_farmer_plants_the_published_areas(server):
    areas = solve(server, problems.farmer())["first_controls"]
    assert areas == pytest.approx({"wheat": 170, "corn": 80, "beet": 250})


def test_a_tree_too_large_to_walk_still_gets_a_proven_gap(server):
    # Levels stay on multiples of 2.5, so dynamic programming over those is exact.
    values = dict.fromkeys((5, 7.5, 10, 12.5, 15), 0.0)
    for _ in range(40):
        values = {
            x: sum(
                min(
                    max(d - (x + w - y), 0) + 10 * max(x + w - y - d, 0) + value
                    for y, value in values.items()
                    if y <= x + w
                )
                for w, d in ((0, 7.5), (5, 5), (10, 2.5))
            )
            / 3
            for x in values
        }
    answer = solve(server, problems.hydro_thermal_inner(stages=40))
    assert (answer["bound_kind"], answer["stop_reason"]) == ("PROVEN", "GAP_REACHED")
    assert answer["optimal_cost"] == pytest.approx(values[10], rel=1e-8)


def test_a_parameter_may_depend_on_the_parent(server):
    # The second stage's price is 1 or 5 by its parent: stock bought at 2 pays only before the 5.
    first = {
        "after": controls(buy=1),
        "dynamics": {"x": terms(buy=1)},
        "costs": cost(terms(buy=2)),
        "nodes": [{}, {}],
        "transitions": rows((0.25, 0.75)),
    }
    edges = [{"parent": i, "parameters": {"price": price}} for i, price in enumerate((1, 5))]
    second = {"costs": cost(terms(parameter("price", -1, "x"))), "edges": edges}
    problem = {"states": [{"name": "x"}], "stages": [first, second]}
    assert solve(server, problem)["optimal_cost"] == pytest.approx(0.75 * (2 - 5))


def stockpile(limit):
    """Three stages can each add `limit` at cost 1; the fourth needs 2 or 5 and cannot add any."""
    build = {"after": controls(add=limit), "dynamics": {"x": terms(x=1, add=1)}}
    need = at_most(terms(parameter("w"), x=-1)) | {"name": "demand"}
    last = {"constraints": [need], "noise": outcomes(w=[2, 5])}
    return {
        "states": [{"name": "x"}],
        "stages": [build | {"costs": cost(terms(add=1))}] * 3 + [last],
    }


def test_feasibility_cuts_carry_a_late_constraint_back(server):
    assert solve(server, stockpile(2))["optimal_cost"] == pytest.approx(5)


def test_an_infeasible_problem_names_the_stage_and_the_constraint(server):
    message = refused(server, stockpile(1))
    assert message.startswith(
        'problem.stages[3].constraints[0]: "demand" cannot be kept in stage 4'
    )
    assert "without" in refused(server, stockpile(2), without=stockpile(1))


def test_an_outcome_that_cannot_happen_need_not_be_feasible(server):
    problem = stockpile(1)
    problem["stages"][3]["noise"][0]["probability"] = 1
    problem["stages"][3]["noise"][1]["probability"] = 0
    assert solve(server, problem)["optimal_cost"] == pytest.approx(2)


@pytest.mark.parametrize("sold_in", [2, 3])
def test_an_unbounded_problem_names_the_stage(server, sold_in):
    buy = {"after": controls("buy"), "dynamics": {"x": terms(buy=1)}, "costs": cost(terms(buy=1))}
    stages = [{}, buy, {}]
    stages[sold_in - 1] = stages[sold_in - 1] | {
        "costs": cost(terms(buy=-1) if sold_in == 2 else terms(x=-2))
    }
    message = refused(server, {"states": [{"name": "x"}], "stages": stages})
    assert "unbounded" in message and "stage 2" in message


def test_an_optimum_far_beyond_the_data_is_found(server):
    order = {
        "before": controls("order"),
        "costs": cost(terms(order=-1e-5), terms(constant(-2), order=1e-5)),
    }
    answer = solve(server, {"stages": [order]})
    assert answer["optimal_cost"] == pytest.approx(-1)
    assert answer["first_controls"]["order"] == pytest.approx(1e5)


def gamble(*payoffs):
    stage = {"dynamics": {"cash": terms(parameter("w"), cash=1)}, "noise": outcomes(w=payoffs)}
    return {"states": [{"name": "cash", "initial": 10}], "stages": [stage]}


def test_a_price_paid_from_a_state_is_the_root(server):
    # u(W) = min(3 (W - 10), W - 10), so a fair price p has 3 (0 - p) + (8 - p) = 0.
    loss = {"terminal_costs": cost(terms(constant(30), cash=-3), terms(constant(10), cash=-1))}
    answer = solve(server, gamble(0, 8) | loss, without=gamble(0) | loss, cash_state="cash")
    price = answer["indifference_price"]
    assert price["lower_bound"] <= 2 <= price["upper_bound"] <= price["lower_bound"] + 1e-8
    assert answer["optimal_cost"] == pytest.approx(-4)


def test_exponential_utility_gives_the_certainty_equivalent(server):
    linear = {"terminal_costs": cost(terms(cash=-1))}
    fields = {"without": gamble(0) | linear, "exponential_utility": {"risk_aversion": 0.5}}
    answer = solve(server, gamble(0, 8) | linear, **fields)
    expected = -2 * math.log((1 + math.exp(-4)) / 2)
    assert answer["indifference_price"]["price"] == pytest.approx(expected)


def test_a_cash_state_that_does_not_matter_has_no_price(server):
    better = gamble(0) | {"terminal_costs": cost(terms(constant(-1)))}
    assert "no indifference price" in refused(server, better, without=gamble(0), cash_state="cash")


def test_following_the_stored_policy_costs_the_optimum(start_server):
    request = {"problem": problems.decision_hazard("before"), "solver": EXACT}
    first = start_server()
    valuation_id = first.api.train(request, "control_request")["id"]
    first.stop()
    decide = start_server().api.DecideControl

    def expected_cost(stage, states):
        if stage == 5:
            return 0
        query = {"valuation_id": valuation_id, "stage": stage, "states": states}
        before = decide(query)["controls"]
        assert list(before) == ["thermal"]
        total = 0
        for noise in (0, 1):
            step = decide(query | {"outcome": {"noise": noise}, "before": before})
            paid = 20 * step["controls"]["thermal"] + 500 * step["controls"]["unmet"]
            total += (paid + expected_cost(stage + 1, step["next_states"])) / 2
        return total

    assert expected_cost(1, {}) == pytest.approx(410)
    query = {"valuation_id": valuation_id, "stage": 2}
    assert refusal("INVALID_ARGUMENT", decide, query) == 'states: lacks "x"'
    flood = query | {"states": {"x": 100}, "outcome": {}}
    assert "stage 2" in refusal("FAILED_PRECONDITION", decide, flood)


@pytest.mark.parametrize(
    ("change", "start"),
    [
        ({"after": controls("order")}, 'after[0].name: is "order"'),
        ({"after": [{"name": "sell", "lower": 2, "upper": 1}]}, "after[0].upper: is 1"),
        ({"costs": cost(terms(sel=1))}, 'costs[0].pieces[0].terms[0].variable: is "sel"'),
        ({"costs": [{}]}, "costs[0].pieces: is empty"),
        ({"noise": [*outcomes(w=[1]), {}]}, 'constraints[1].terms[1].parameter: is "w"'),
        ({"nodes": outcomes(w=[1])}, "noise[0].parameters"),
        ({"nodes": [{}, {}]}, "transitions"),
        ({"dynamics": {"y": {}}}, 'dynamics["y"]: is not a state'),
        ({"edges": [{"parent": 1}]}, "edges[0].parent: is 1"),
        ({"constraints": [terms(sell=1)]}, "constraints[0].lower: or upper"),
        ({"noise": [{"probability": 0.4}, {"probability": 0.4}]}, "noise: has probabilities"),
    ],
)
def test_a_mistake_is_refused_with_its_path(server, change, start):
    problem = copy.deepcopy(problems.newsvendor())
    problem["stages"][0] |= change
    assert refused(server, problem).startswith(f"problem.stages[0].{start}")
