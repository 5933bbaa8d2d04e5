"""SDDP's prices and policies against one LP over the whole tree, on random small sites."""

import os

import pytest
from harness import refusal
from linear_program import InfeasibleError
from random_sites import random_request
from tree_reference import buyer_price, optimise, seller_price

SEEDS = range(int(os.environ.get("RANDOM_SITES", "200")))
REFERENCE_ERROR = 2e-5  # In currency, on prices in the hundreds.
TIGHT = {"solver": {"engine": "SDDP", "relative_gap": 1e-6, "absolute_gap": 1e-5}}


def assert_brackets(answer, price):
    assert (
        answer["lower_bound"] - REFERENCE_ERROR <= price <= answer["upper_bound"] + REFERENCE_ERROR
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_price(server, seed):
    request = random_request(seed)
    try:
        price = buyer_price(request)
    except InfeasibleError:
        assert "period" in refusal("INVALID_ARGUMENT", server.api.Value, request | TIGHT)
        return
    with_seller = seed % 4 == 0
    answer = server.api.Value(request | TIGHT | {"include_seller_price": with_seller})
    assert (answer["bound_kind"], answer["stop_reason"]) == ("PROVEN", "GAP_REACHED")
    assert_brackets(answer, price)
    if with_seller:
        assert_brackets(answer["seller_price"], seller_price(request))
    early = server.api.Value(request | {"solver": {"engine": "SDDP", "max_iterations": 1}})
    assert_brackets(early, price)


def final_wealth(api, valuation_id, request, period, node, state):
    """Each path's probability and final wealth under the policy, from `node` of `period` on."""
    chain = request["market"]["spot"]["markov_chain"]["periods"]
    query = {"valuation_id": valuation_id, "period": period, "state": state}
    state = api.Decide(query | {"observation": {"node": node}})["next_state"]
    if period == len(chain):
        storages = request["storages"] + request["agent"].get("existing_storages", [])
        price = chain[-1]["nodes"][node]["price"]
        stock = sum(
            level * (s.get("final_value_per_mwh", 0) + s.get("final_value_spot_share", 0) * price)
            for s, level in zip(storages, state["levels_mwh"], strict=True)
        )
        return [(1, state["cash"] + stock)]
    return [
        (chance * probability, wealth)
        for child, chance in enumerate(chain[period]["transitions"][node]["probabilities"])
        if chance > 0
        for probability, wealth in final_wealth(
            api, valuation_id, request, period + 1, child, state
        )
    ]


def lottery(request, outcomes):
    """A request whose agent ends with these wealths, so that the reference judges them."""
    nodes = [{"price": w - request["agent"]["initial_cash"]} for _, w in outcomes]
    period = {"nodes": nodes, "transitions": [{"probabilities": [p for p, _ in outcomes]}]}
    return {
        "horizon": request["horizon"] | {"period": "3600s"},
        "storages": [],
        "market": {"spot": {"markov_chain": {"periods": [period]}}},
        "agent": {key: request["agent"][key] for key in ("initial_cash", "utility")}
        | {"net_production_mw": [1]},
    }


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_following_decide_reaches_the_best_utility(server, seed):
    request = random_request(seed)
    try:
        optimise(request, False)
        best = optimise(request, True)
    except InfeasibleError:
        pytest.skip("an infeasible site has no policy")
    valuation_id = server.api.train(request | TIGHT)["id"]
    outcomes = final_wealth(server.api, valuation_id, request, 0, 0, {})
    assert optimise(lottery(request, outcomes), False) == pytest.approx(best, abs=2e-3)
